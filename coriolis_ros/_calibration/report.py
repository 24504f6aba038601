"""A calibration in words: what it found and changed, what it will notice, what to record next."""

from __future__ import annotations

import numpy as np

from .._explanations.sensitivity import tip_link
from .calibrate import Calibration
from .model import ALMOST_ZERO
from .regressor import TERMS

_MOST_LISTED = 10
# What a recording should have.
_RANGE, _WIDEST = 0.25, 4.0  # of each joint's range, or of so many rad
_SPEED, _FASTEST = 0.25, 3.0  # of its top speed, or of so many rad/s
_STOPPED, _AT_REST = 0.02, 0.1  # of the time, below so many rad/s


def report(calibration: Calibration) -> list[str]:
    settings, tree, _, before, after, final, touches, remarks = calibration
    lag = f" Effort lags velocity by {1e3 * settings.effort_lag:.1f} ms." * bool(
        settings.effort_lag
    )
    where = f"sideways on '{tree.base_link}'" if settings.is_legged else f"on '{tip_link(tree)}'"
    lines = [
        *(remark.sentence for remark in remarks),
        *_table(calibration),
        f"False collisions on those samples: {before.alarms} before, {after.alarms} after.",
        f"Gain: {settings.gain:g} /s.{lag}",
        f"The smallest push {where} that is noticed: {final.pushes.usual:.3g} N in half of the "
        f"postures and directions, {final.pushes.worst:.3g} N in 9 of 10. "
        f"Before: {before.pushes.usual:.3g} and {before.pushes.worst:.3g} N.",
    ]
    if touches:
        times = ", ".join(f"{time:.1f}" for time in touches[:_MOST_LISTED])
        lines.append(
            f"Left out as touches or jolts, which may count as collisions: {len(touches)}, from "
            f"{times}{', ...' * (len(touches) > _MOST_LISTED)} s."
        )
    wishes = [remark.wish for remark in remarks if remark.wish] + _wishes(calibration)
    return [*lines, f"To record next: {'; '.join(wishes) or 'nothing is lacking'}."]


def _table(calibration: Calibration) -> list[str]:
    settings, tree, _, before, after, final = calibration[:6]
    width, first = max(map(len, tree.coordinates)) + 2, tree.nv - len(tree.joint_names)
    lines = [
        "RMS error (N m or N) on the quarter of the samples that a trial fit did not see:",
        f"{'row':{width}}{'before':>9}{'after':>9}{'threshold':>11}  terms that helped",
    ]
    for row in range(0 if settings.is_legged else first, tree.nv):
        figures = f"{before.rms[row]:9.3f}{after.rms[row]:9.3f}{final.thresholds[row]:11.3g}"
        line = f"{tree.coordinates[row]:{width}}{figures.replace('nan', '  -')}"
        lines.append(f"{line}  {_outcome(calibration, row - first)}".rstrip())
    return lines


def _outcome(calibration: Calibration, joint: int) -> str:
    """`joint` is negative for a row of the base."""
    settings, tree, model = calibration[:3]
    if joint < 0:
        return "" if model.stands else "never on its feet; left alone"
    name = tree.joint_names[joint]
    if not model.is_observed[joint]:
        return "not observed; left alone"
    if not model.moved[joint]:
        return f"moved too little{' in the air' * bool(settings.is_legged)}; left alone"
    kept = [term for term in TERMS if abs(getattr(settings.joint(name), term)) > ALMOST_ZERO]
    return ", ".join(kept) + "; it went one way only" * (not model.both_ways[joint])


def _wishes(calibration: Calibration) -> list[str]:
    settings, tree, model = calibration[:3]
    names, windows, wishes = np.array(tree.joint_names), model.windows, []
    speeds = np.abs(windows.velocity)
    lacking = {"moving both ways": model.is_observed & ~model.both_ways}
    if not settings.is_legged:
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        ranges = np.array([min(drive.upper - drive.lower, _WIDEST) for drive in drives])
        top_speeds = np.array([min(drive.velocity_limit, _FASTEST) for drive in drives])
        is_narrow = np.ptp(windows.position, axis=0) < _RANGE * ranges
        lacking["through more of their range"] = model.moved & is_narrow
        lacking["as fast as they will work"] = model.moved & (
            speeds.max(axis=0) < _SPEED * top_speeds
        )
    elif settings.contact_frames:
        wishes += ["standing on its feet"] * (not model.stands)
        wishes += ["walking"] * (not model.moved.any())
    wishes += [f"{', '.join(names[which])} {how}" for how, which in lacking.items() if which.any()]
    return wishes + ["a few stops"] * bool((speeds.max(axis=1) < _AT_REST).mean() < _STOPPED)
