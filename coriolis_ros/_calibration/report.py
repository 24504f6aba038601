"""A calibration in words: what it changed, what it will notice, and what to record next."""

from __future__ import annotations

import numpy as np

from .calibrate import Calibration
from .regressor import TERMS

_MOST_LISTED = 10


def report(calibration: Calibration) -> list[str]:
    settings, tree, model, before, after, final, contacts, touches = calibration
    width, base = max(map(len, tree.coordinates)) + 2, tree.nv - len(tree.joint_names)
    lines = [
        "RMS error (N m or N) on the quarter of the samples that a trial fit did not see:",
        f"{'row':{width}}{'before':>9}{'after':>9}{'threshold':>11}  terms that helped",
    ]
    for row, name in enumerate(tree.coordinates):
        if row >= base or settings.is_legged:
            kept = [term for term in TERMS if abs(getattr(settings.joint(name), term)) > 1e-9]
            is_fitted = model.stands if row < base else model.moved[row - base]
            why = "never on its feet" if row < base else "moved too little"
            figures = f"{before.rms[row]:9.3f}{after.rms[row]:9.3f}{final.thresholds[row]:11.3g}"
            verdict = ", ".join(kept) if is_fitted else f"{why}; left alone"
            lines.append(f"{name:{width}}{figures.replace('nan', '  -')}  {verdict}".rstrip())
    lines.append(
        f"False collisions on those samples: {before.alarms} before, {after.alarms} after."
    )
    if contacts:
        lines.append(
            f"Contact states as hindsight has them: {contacts[0]:.1%} before, {contacts[1]:.1%} "
            f"after. A foot stands from {settings.support_threshold:.3g} N."
        )
    lags = f"Effort lags velocity by {1e3 * settings.effort_lag:.1f} ms." * bool(
        settings.effort_lag
    )
    lines.append(f"Gain: {settings.gain:g} /s. {lags}".rstrip())
    where = "sideways on" if settings.is_legged else "on"
    lines.append(
        f"The smallest push {where} '{final.link}' that is noticed: {final.pushes[0]:.3g} N in "
        f"half of the postures and directions, {final.pushes[1]:.3g} N in 9 of 10. "
        f"Before: {before.pushes[0]:.3g} and {before.pushes[1]:.3g} N."
    )
    if touches:
        times = ", ".join(f"{time:.1f}" for time in touches[:_MOST_LISTED])
        lines.append(
            f"Left out as touches or jolts, which may count as collisions: {len(touches)}, from "
            f"{times}{', ...' * (len(touches) > _MOST_LISTED)} s."
        )
    return [*lines, f"To record next: {'; '.join(_wishes(calibration)) or 'nothing is lacking'}."]


def _wishes(calibration: Calibration) -> list[str]:
    settings, tree, model = calibration[:3]
    names, windows, wishes = np.array(tree.joint_names), model.windows, []
    if settings.is_legged and settings.contact_frames:
        wishes += ["standing on its feet"] * (not model.stands)
        wishes += ["walking"] * (calibration.contacts is None)
    drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
    reach = np.array([min(drive.upper - drive.lower, 4.0) for drive in drives])
    speeds = np.abs(windows.velocity)
    lacking = {"moving both ways": ~model.moved}
    if not settings.is_legged:
        limits = np.array([min(drive.velocity_limit, 3.0) for drive in drives])
        lacking["through more of their range"] = model.moved & (
            np.ptp(windows.position, axis=0) < 0.25 * reach
        )
        lacking["as fast as they will work"] = model.moved & (speeds.max(axis=0) < 0.25 * limits)
    wishes += [f"{', '.join(names[which])} {how}" for how, which in lacking.items() if which.any()]
    wishes += ["a few stops"] * bool((speeds.max(axis=1) < 0.1).mean() < 0.02)
    return wishes
