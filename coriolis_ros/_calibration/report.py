"""A calibration in words: what it found and changed, what it will notice, what to record next."""

from __future__ import annotations

import numpy as np

from .._explanations.sensitivity import tip_link
from .._model.geometry import Mask
from .calibrate import Calibration
from .judging import unexplained_rows
from .model import FittedModel
from .set_up import Remark

_EACH_WAY = 3  # readings
# What a recording should have.
_RANGE, _WIDEST = 0.25, 4.0  # of each joint's range, or of so many rad
_SPEED, _FASTEST = 0.25, 3.0  # of its top speed, or of so many rad/s
_STOPPED, _AT_REST = 0.02, 0.1  # of the time, below so many rad/s


def report(calibration: Calibration) -> list[str]:
    settings, model, before, after, touched, remarks, _ = calibration
    tree, remarks = model.scene.tree, remarks + _unexplained_joints(calibration)
    lag = f" Effort lags velocity by {1e3 * settings.effort_lag:.1f} ms."
    where = f"sideways on '{tree.base_link}'" if settings.is_legged else f"on '{tip_link(tree)}'"
    lines = [
        *(remark.sentence for remark in remarks),
        *_table(calibration),
        f"False collisions on those samples: {before.collisions} before calibration, and "
        f"{after.collisions} after it.",
    ]
    if not settings.is_legged:
        lines += [
            f"'{frame}' is in contact for {was:.0%} of those samples before calibration, and for "
            f"{now:.0%} after it."
            for frame, was, now in zip(
                settings.contact_frames, before.touched, after.touched, strict=True
            )
        ]
    lines += [
        f"Gain: {settings.gain:g} /s.{lag * bool(settings.effort_lag)}",
        f"The smallest push {where} that is noticed: {after.pushes.usual:.3g} N in half of the "
        f"postures and directions, and {after.pushes.worst:.3g} N in 90% of them. Before "
        f"calibration: {before.pushes.usual:.3g} and {before.pushes.worst:.3g} N.",
    ]
    if touched:
        lines.append(
            f"{touched:.0%} of the recording looks like contacts or jolts, and is not fitted. "
            "Such events may be reported as collisions."
        )
    wishes = [remark.wish for remark in remarks if remark.wish] + _wishes(model)
    return [*lines, f"To record next: {'; '.join(wishes) or 'nothing is missing'}."]


def _table(calibration: Calibration) -> list[str]:
    settings, model, before, after = calibration[:4]
    tree, first = model.scene.tree, model.scene.first
    width = max(map(len, tree.coordinates)) + 2
    lines = [
        "Median torque error (N m or N) on the fifth of the samples that was not used for the fit:",
        f"{'coordinate':{width}}{'before':>9}{'after':>9}{'threshold':>11}",
    ]
    for row in range(0 if settings.is_legged else first, tree.nv):
        figures = f"{before.errors[row]:9.3f}{after.errors[row]:9.3f}{after.thresholds[row]:11.3g}"
        line = f"{tree.coordinates[row]:{width}}{figures.replace('nan', '  -')}"
        lines.append(f"{line}  {_outcome(model, row - first)}".rstrip())
    return lines


def _outcome(model: FittedModel, joint: int) -> str:
    """`joint` is negative for a row of the base."""
    if joint < 0:
        return "" if model.stands else "never on its feet; not fitted"
    if not model.is_observed[joint]:
        return "not observed; not fitted"
    if not model.moved[joint]:
        return f"moved too little{' in the air' * model.settings.is_legged}; not fitted"
    return "moved one way only" * (not _went_both_ways(model)[joint])


def _went_both_ways(model: FittedModel) -> Mask:
    scene = model.scene
    direction = (scene.is_known * scene.readings.direction)[:, scene.first :]
    each_way = np.minimum((direction > 0.5).sum(axis=0), (direction < -0.5).sum(axis=0))
    return model.moved & (each_way >= _EACH_WAY)


def _unexplained_joints(calibration: Calibration) -> list[Remark]:
    scene, errors = calibration.model.scene, calibration.after.errors
    return [
        Remark(
            f"The effort of '{scene.name(i)}' stays unexplained: the model leaves {errors[i]:.2g} "
            f"of its RMS value of {scene.effort_size[i]:.2g}, so its threshold is wide. Check for "
            "a contact, a changing load, a cable or a coupled joint.",
            f"{scene.name(i)} moving alone, without contact and with a constant load",
        )
        for i in unexplained_rows(calibration.model, calibration.after)
        if not scene.settings.is_legged
    ]


def _wishes(model: FittedModel) -> list[str]:
    tree, readings = model.scene.tree, model.scene.readings
    names, wishes = np.array(tree.joint_names), []
    speeds = np.abs(readings.v[:, -len(names) :])
    lacking = {"moving in both directions": model.is_observed & ~_went_both_ways(model)}
    if not model.settings.is_legged:
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        ranges = np.array([min(drive.upper - drive.lower, _WIDEST) for drive in drives])
        top_speeds = np.array([min(drive.velocity_limit, _FASTEST) for drive in drives])
        is_narrow = np.ptp(readings.q[:, -len(names) :], axis=0) < _RANGE * ranges
        is_slow = speeds.max(axis=0) < _SPEED * top_speeds
        lacking["through more of their range"] = model.moved & is_narrow
        lacking["at their working speed"] = model.moved & is_slow
    elif model.settings.contact_frames:
        wishes += ["the robot standing on its feet"] * (not model.stands)
        wishes += ["walking"] * (not model.moved.any())
    wishes += [f"{', '.join(names[which])} {how}" for how, which in lacking.items() if which.any()]
    return wishes + ["a few stops"] * bool((speeds.max(axis=1) < _AT_REST).mean() < _STOPPED)
