"""From recordings of ordinary work to settings, judged on samples that the fit has not seen."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._logs.log import LogError
from .._model.geometry import Mask
from .._model.sizes import EARTH_GRAVITY
from .._settings.settings import FORMAT_VERSION, LEGGED_GAIN, Settings
from .base_bands import with_base_bands
from .couplings import likely_couplings
from .gain import choose_gain
from .joint_bands import with_joint_bands
from .judging import Judgement, judge, refusal, unexplained_rows
from .model import FittedModel, fit_model
from .peaks import peaks_of
from .samples import SHORTEST, Samples
from .set_up import Remark, SetUp, find_set_up

_OFF = 10.0  # times the weight, from which a base threshold is meant to turn the check off
_MOST_TOUCHED = 0.4  # of the time
_IMPROVED = 0.8  # of the error, below which a coupling must bring it


class Calibration(NamedTuple):
    settings: Settings
    model: FittedModel
    before: Judgement  # of the settings that were given
    after: Judgement
    touched: float  # the share of the fitted time that was left out
    remarks: list[Remark]
    problem: str  # why it must not be written, or nothing


def calibrate(samples: Samples, given: Settings) -> Calibration:
    """Raises LogError with the reason why nothing can be written."""
    if samples.duration < SHORTEST:
        raise samples.too_short()
    start = replace(given, format_version=FORMAT_VERSION)
    if not given.is_legged:  # Only a legged robot is expected to touch anything while recorded.
        start = replace(start, contact_frames=(), wrench_frames=())
    result = _attempt(samples, start, given)
    if not given.is_legged:
        result = _with_couplings(samples, start, given, result)
    if result.problem:
        raise LogError(
            f"{result.problem}, so no file is written. Record longer and more varied motion, in "
            "which nothing but the floor touches the robot. "
            + " ".join(remark.sentence for remark in result.remarks)
        )
    return result


def _with_couplings(
    samples: Samples, start: Settings, given: Settings, plain: Calibration
) -> Calibration:
    """They are kept only if the samples that are held back improve."""
    scene, rows = plain.model.scene, unexplained_rows(plain.model, plain.after)
    if not rows:
        return plain
    seen = samples.only(~samples.is_held_back(samples.time))
    couplings = likely_couplings(seen, scene.settings, list(map(scene.name, rows)))
    if not couplings:
        return plain
    for coupling in couplings:
        start = coupling.added_to(start)
    coupled = _attempt(samples, start, given)
    before, after = (np.nansum((x.after.errors / scene.strength) ** 2) for x in (plain, coupled))
    if coupled.problem or not after < _IMPROVED**2 * before:
        return plain
    remarks = [
        Remark(
            f"The motor of '{motor}' also turns with '{other}', at the ratio {ratio:g}. The file "
            "now has that in 'coupled_joints' and 'coupled_ratios'."
        )
        for motor, other, ratio in couplings
    ]
    return coupled._replace(remarks=remarks + coupled.remarks)


def _attempt(samples: Samples, start: Settings, given: Settings) -> Calibration:
    set_up = find_set_up(samples, start)
    try:
        return _fit_and_judge(set_up, given)
    except LogError as error:
        raise LogError(" ".join([str(error), *(x.sentence for x in set_up.remarks)])) from None


def _fit_and_judge(set_up: SetUp, given: Settings) -> Calibration:
    seen = set_up.samples.only(~set_up.samples.is_held_back(set_up.samples.time))
    model = fit_model(seen, set_up.settings, set_up.contacts)
    fitted, touches = _with_bands(seen, model, _with_filters(seen, model))
    fitted = replace(fitted, contact_frames=given.contact_frames, wrench_frames=given.wrench_frames)
    fitted = replace(fitted, given=given.given | {"gain"})
    before, after = (judge(set_up.samples, each) for each in (given, fitted))
    problem = refusal(model, before, after)
    if touches.mean() > _MOST_TOUCHED:
        problem = f"{touches.mean():.0%} of the recording looks like contact"
    return Calibration(fitted, model, before, after, float(touches.mean()), set_up.remarks, problem)


def _with_filters(samples: Samples, model: FittedModel) -> Settings:
    """The thresholds hold only for the filters before them, so those are chosen first."""
    settings = model.settings
    is_free = "gain" not in settings.given
    if settings.contact_frames:
        return replace(settings, gain=LEGGED_GAIN if is_free else settings.gain)
    if not (is_free and model.moved.any()):
        return settings
    gain = choose_gain(samples, model.scene.tree, settings, model.moved)
    # A second filter as fast as the first keeps out a shudder that the recording lacks.
    return replace(settings, gain=gain, collision_filter=settings.collision_filter or gain)


def _with_bands(samples: Samples, model: FittedModel, settings: Settings) -> tuple[Settings, Mask]:
    """With thresholds; and which blocks of time were touched."""
    tree = model.scene.tree
    settings, touches = with_joint_bands(settings, model, peaks_of(samples, tree, settings))
    if not model.stands:
        return settings, touches
    for name in ("base_force_threshold", "base_torque_threshold"):
        if getattr(settings, name) < _OFF * EARTH_GRAVITY * tree.mass:
            settings = replace(settings, **{name: 0.0})  # type: ignore[arg-type]
    settings = replace(settings, base_constant=())
    settings, of_base = with_base_bands(settings, tree, peaks_of(samples, tree, settings))
    return settings, touches | of_base
