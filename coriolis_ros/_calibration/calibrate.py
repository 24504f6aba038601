"""From recordings of ordinary work to settings, checked on data that the fit has not seen."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._logs.log import LogError
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import FORMAT_VERSION, LEGGED_GAIN, Settings
from .bands import Bands, choose_gain, fit_bands, limits_for, peaks_of, with_bands
from .feet import Hindsight
from .judging import Judgement, judge
from .model import FittedModel, fit_model
from .regressor import for_free_motion
from .samples import HELD_BACK, SHORTEST, Samples
from .set_up import mend_set_up

_MOST_TOUCHED = 0.4  # of the time
_OFF = 10.0  # times the weight, from which a base threshold is meant to turn the check off


class Calibration(NamedTuple):
    settings: Settings
    tree: Tree
    model: FittedModel
    before: Judgement
    after: Judgement  # of a fit that never saw the samples held back
    final: Judgement
    contacts: (
        tuple[float, float] | None
    )  # the share of states as hindsight has them, before and after
    touches: list[float]  # when each began


def calibrate(samples: Samples, given: Settings) -> Calibration:
    if samples.duration < SHORTEST:
        raise samples.too_short()
    start = for_free_motion(replace(given, format_version=FORMAT_VERSION))
    samples, settings, sentences, _ = mend_set_up(samples, start)
    samples.notes += sentences
    tree = build_tree(samples.description, settings)
    weight, may_choose_gain = 9.81 * tree.mass, "gain" not in given.given
    has_feet = bool(settings.contact_frames)
    detector = replace(
        settings,
        contact_threshold=0.0,
        support_threshold=0.0,
        support_release=0.0,
        gain=LEGGED_GAIN,
    )
    model = fit_model(samples, settings, detector)
    if has_feet:  # A better model tells swing from stance better.
        better = replace(
            model.whole, contact_threshold=0.0, gain=LEGGED_GAIN, support_threshold=0.04 * weight
        )
        model = fit_model(samples, settings, better)
    whole, trial = model.whole, model.without_held_back

    hindsight = Hindsight(samples, whole, weight) if has_feet else None
    chosen = whole
    if hindsight and hindsight.swings:
        whole = _with_joint_bands(samples, tree, model, [whole], None)[0]
        chosen = hindsight.choose(whole, may_choose_gain)
    elif may_choose_gain and model.moved.any() and not has_feet:
        chosen = replace(whole, gain=choose_gain(samples, tree, whole, model.moved))
    shared = {
        name: getattr(chosen, name)
        for name in (
            "gain",
            "effort_lag",
            "support_threshold",
            "support_release",
            "contact_threshold",
        )
    }
    for name in ("base_force_threshold", "base_torque_threshold"):
        if model.stands and getattr(settings, name) < _OFF * weight:
            shared[name] = 0.0
    whole, trial = replace(whole, **shared), replace(trial, **shared)

    trial, _, _ = _with_bands(samples, tree, model, [trial], HELD_BACK)
    final, bands, blocks = _with_bands(samples, tree, model, [whole, trial], None)
    before, after, last = (
        judge(samples, tree, each, blocks, bands.touches) for each in (settings, trial, final)
    )
    # Noise grows with the gain, so errors are compared at the same.
    before = before._replace(
        rms=judge(samples, tree, replace(settings, gain=final.gain), blocks, bands.touches).rms
    )
    contacts = None
    if hindsight and hindsight.swings:
        contacts = hindsight.agreement(settings, HELD_BACK), hindsight.agreement(trial, HELD_BACK)
    _refuse_if_worse(before, after, last, contacts, bands.touches)
    starts = blocks[np.diff(bands.touches.astype(int), prepend=0) > 0]
    final = replace(final, contact_frames=given.contact_frames, wrench_frames=given.wrench_frames)
    final = replace(final, given=given.given | {"gain"})
    return Calibration(final, tree, model, before, after, last, contacts, starts.tolist())


def _with_joint_bands(
    samples: Samples, tree: Tree, model: FittedModel, fits: list[Settings], unseen: int | None
) -> tuple[Settings, Bands, Array]:
    rows = np.arange(tree.nv) >= tree.nv - len(model.moved)
    return _with_rows(samples, tree, model, fits, unseen, rows)


def _with_bands(
    samples: Samples, tree: Tree, model: FittedModel, fits: list[Settings], unseen: int | None
) -> tuple[Settings, Bands, Array]:
    """The first of the fits, with thresholds that all of them would keep to.

    The base's rows follow the joints' errors, so they come second.
    """
    settings, bands, blocks = _with_joint_bands(samples, tree, model, fits, unseen)
    if model.stands:
        rows = np.arange(tree.nv) < 6
        settings, of_base, _ = _with_rows(samples, tree, model, [settings, *fits[1:]], unseen, rows)
        bands = bands._replace(touches=bands.touches | of_base.touches)
    return settings, bands, blocks


def _with_rows(
    samples: Samples,
    tree: Tree,
    model: FittedModel,
    fits: list[Settings],
    unseen: int | None,
    rows: Mask,
) -> tuple[Settings, Bands, Array]:
    runs = [peaks_of(samples, tree, each) for each in fits]
    limits = limits_for(tree, fits[0], model.windows, model.moved, samples.duration)
    bands = fit_bands(runs, rows, limits, samples.fold(runs[0].time) != unseen)
    return with_bands(fits[0], tree, bands.weights, runs[0]), bands, runs[0].time


def _refuse_if_worse(
    before: Judgement,
    after: Judgement,
    final: Judgement,
    contacts: tuple[float, float] | None,
    touches: Mask,
) -> None:
    errors = [
        np.linalg.norm(np.nan_to_num(each.rms / before.thresholds)) for each in (before, after)
    ]
    if touches.mean() > _MOST_TOUCHED:
        problem = f"{touches.mean():.0%} of the recording looks like contact"
    elif errors[1] > 1.1 * errors[0] + 0.02:
        problem = f"The fit makes the residual {errors[1] / errors[0]:.2g} times as large"
    elif after.alarmed > before.alarmed + 0.1:
        problem = f"The fit gives false collisions for {after.alarmed:.0%} of the time"
    elif contacts and contacts[1] < contacts[0] - 0.01:
        problem = (
            f"The fit gets {contacts[1]:.1%} of contact states right, against {contacts[0]:.1%}"
        )
    elif not before.alarms and final.pushes[0] > 2.0 * before.pushes[0]:
        problem = (
            f"The fit needs a push of {final.pushes[0]:.3g} N, against {before.pushes[0]:.3g} N"
        )
    else:
        return
    raise LogError(
        f"{problem}, so nothing is written. Record longer and more varied motion, in which "
        "nothing touches the robot but the floor."
    )
