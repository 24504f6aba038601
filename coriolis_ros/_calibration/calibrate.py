"""From recordings of ordinary work to settings, checked on data that the fit has not seen."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._logs.log import LogError
from .._model.geometry import Array, Mask
from .._model.sizes import EARTH_GRAVITY
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import FORMAT_VERSION, LEGGED_GAIN, Settings
from .base_bands import with_base_bands
from .gain import choose_gain
from .joint_bands import with_joint_bands
from .judging import Judgement, judge
from .model import FittedModel, fit_model
from .peaks import peaks_of
from .samples import HELD_BACK, SHORTEST, Samples
from .set_up import mend_set_up
from .suspicions import Remark, suspicions

_OFF = 10.0  # times the weight, from which a base threshold is meant to turn the check off
# Beyond these, a fit is refused.
_MOST_TOUCHED = 0.4  # of the time
_WORSE, _NEGLIGIBLE = 1.1, 0.02  # times the error before, and thresholds beside that
_MORE_ALARMED = 0.1  # of the time
_DEAFER = 2.0  # times the smallest push before


class Calibration(NamedTuple):
    settings: Settings
    tree: Tree
    model: FittedModel
    before: Judgement  # with the set-up mended
    after: Judgement  # of a fit that never saw the samples held back
    final: Judgement
    touches: list[float]  # when each began
    remarks: list[Remark]


class _Banded(NamedTuple):
    settings: Settings
    blocks: Array  # when each starts
    touches: Mask


def calibrate(samples: Samples, given: Settings) -> Calibration:
    """Raises LogError with the reason why nothing can be written."""
    if samples.duration < SHORTEST:
        raise samples.too_short()
    start = replace(given, format_version=FORMAT_VERSION)
    if not given.is_legged:  # Only a legged robot is expected to touch anything while recorded.
        start = replace(start, contact_frames=(), wrench_frames=())
    samples, settings, remarks = mend_set_up(samples, start)
    try:
        calibration = _fit_and_judge(samples, settings)
    except LogError as error:
        raise LogError(" ".join([str(error), *(each.sentence for each in remarks)])) from None
    fitted = replace(
        calibration.settings,
        contact_frames=given.contact_frames,
        wrench_frames=given.wrench_frames,
        given=given.given | {"gain"},
    )
    remarks += suspicions(samples, calibration.tree, calibration.model, given, fitted)
    return calibration._replace(settings=fitted, remarks=remarks)


def _fit_and_judge(samples: Samples, settings: Settings) -> Calibration:
    tree = build_tree(samples.description, settings)
    model = fit_model(samples, settings, _for_telling_stance(settings))
    if settings.contact_frames:  # A better model tells swing from stance better.
        model = fit_model(samples, settings, _for_telling_stance(model.whole))
    chosen = _chosen(samples, tree, model)
    whole, trial = (replace(each, **chosen) for each in (model.whole, model.without_held_back))
    trial = _with_bands(samples, tree, model, [trial], HELD_BACK).settings
    final, blocks, touches = _with_bands(samples, tree, model, [whole, trial], None)

    # Noise grows with the gain, so errors are compared at the same.
    same_gain, before, after, last = (
        judge(samples, tree, each, blocks, touches)
        for each in (replace(settings, gain=final.gain), settings, trial, final)
    )
    before = before._replace(rms=same_gain.rms)
    _refuse_if_worse(before, after, last, touches)
    starts = blocks[np.diff(touches.astype(int), prepend=0) > 0]
    return Calibration(final, tree, model, before, after, last, starts.tolist(), [])


def _for_telling_stance(settings: Settings) -> Settings:
    contacts = {frame: replace(x, threshold=0.0) for frame, x in settings.contacts.items()}
    settings = replace(settings, contact_threshold=0.0, contacts=contacts, gain=LEGGED_GAIN)
    return replace(settings, support_threshold=0.0, support_release=0.0)


def _chosen(samples: Samples, tree: Tree, model: FittedModel) -> dict[str, Any]:
    """What is not fitted, and is the same for the trial fit and the whole."""
    settings = model.whole
    chosen = {"gain": settings.gain, "effort_lag": settings.effort_lag}
    if settings.contact_frames:
        chosen["gain"] = settings.gain if "gain" in settings.given else LEGGED_GAIN
        # Making up for a late velocity would delay the effort, and with it every lift-off.
        chosen["effort_lag"] = max(settings.effort_lag, 0.0)
    elif model.moved.any() and "gain" not in settings.given:
        chosen["gain"] = choose_gain(samples, tree, settings, model.moved)
        # A second filter as fast as the first keeps out a shudder that the recording lacks.
        chosen["collision_filter"] = settings.collision_filter or chosen["gain"]
    for name in ("base_force_threshold", "base_torque_threshold"):
        if model.stands and getattr(settings, name) < _OFF * EARTH_GRAVITY * tree.mass:
            chosen[name] = 0.0
    return chosen


def _with_bands(
    samples: Samples, tree: Tree, model: FittedModel, fits: list[Settings], unseen: int | None
) -> _Banded:
    """The first of the fits, with thresholds that all of them would keep to outside that fold."""
    runs = [peaks_of(samples, tree, each) for each in fits]
    used = samples.fold(runs[0].time) != unseen
    settings, touches = with_joint_bands(fits[0], tree, model, runs, used)
    if model.stands:
        runs = [peaks_of(samples, tree, each) for each in (settings, *fits[1:])]
        settings, of_base = with_base_bands(settings, tree, runs, used)
        touches |= of_base
    return _Banded(settings, runs[0].time, touches)


def _refuse_if_worse(before: Judgement, after: Judgement, final: Judgement, touches: Mask) -> None:
    was, now = (np.linalg.norm(np.nan_to_num(x.rms / before.thresholds)) for x in (before, after))
    if touches.mean() > _MOST_TOUCHED:
        problem = f"{touches.mean():.0%} of the recording looks like contact"
    elif now > _WORSE * was + _NEGLIGIBLE:
        problem = f"The fit makes the residual {now / was:.2g} times as large"
    elif after.alarmed > before.alarmed + _MORE_ALARMED:
        problem = f"The fit gives false collisions for {after.alarmed:.0%} of the time"
    elif not before.alarms and final.pushes.usual > _DEAFER * before.pushes.usual:
        problem = (
            f"The fit needs a push of {final.pushes.usual:.3g} N, "
            f"against {before.pushes.usual:.3g} N"
        )
    else:
        return
    raise LogError(
        f"{problem}, so nothing is written. Record longer and more varied motion, in which "
        "nothing touches the robot but the floor."
    )
