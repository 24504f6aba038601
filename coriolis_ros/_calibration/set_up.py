"""Finds what is wrong with an arm's set-up, and corrects whatever the user has not given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.recent import BLOCK, Blocks
from .._explanations.candidates import Candidate, usual
from .._explanations.loads import changing_load
from .._explanations.readings import WINDOW
from .._explanations.scene import TERMS, Scene
from .._explanations.search import READINGS, Finding, explained, search
from .._explanations.support import wrong_support
from .._explanations.wording import grounds, words
from .._logs.log import LogError
from .._model.doubts import misplaced_centres
from .._model.tree import Tree
from .._settings.parsing import changed
from .._settings.robot import build_tree
from .._settings.settings import Settings
from .samples import Samples

_LOAD_READINGS = 600  # which tell when a load came and went
_ENOUGH = 0.3  # of the time, with the lighter load, to be fitted on that
_REFITTED = (*TERMS, "inertia")  # What a file gives for these is only a start.


class Remark(NamedTuple):
    sentence: str
    wish: str = ""  # what to record instead


class SetUp(NamedTuple):
    samples: Samples  # those with one load
    settings: Settings
    contacts: list[Candidate]  # that lasted throughout, and are no part of the model
    remarks: list[Remark]


def find_set_up(samples: Samples, settings: Settings) -> SetUp:
    tree = build_tree(samples.description, settings)
    if settings.is_legged:
        _refuse_wrong_support(samples, tree, settings)
        return SetUp(samples, settings, [], [])
    scene, finding = _examine(samples, tree, settings)
    samples, remarks = _with_one_load(samples, scene, finding)
    if remarks:
        scene, finding = _examine(samples, tree, settings)
    candidates, fit, _ = finding.best
    if any(each.cause for each in candidates):
        _refuse_misplaced_centres(tree)
    corrected = settings
    for candidate in candidates:
        _, fact, cure = words(scene, fit, candidate)
        values = candidate.parameters(scene, fit)
        given = [x for x in values if x in settings.given and not x.endswith(_REFITTED)]
        corrected = changed(corrected, {x: values[x] for x in values if x not in given})
        if given:
            remarks.append(
                Remark(
                    f"'{given[0]}' is kept as you set it, but the log contradicts it. {fact} {cure}"
                )
            )
        elif candidate.cause:
            remarks.append(Remark(f"{fact} The file now allows for that."))
        else:
            consequence = "This force is not added to the model, so the thresholds are wider."
            remarks.append(
                Remark(f"{fact} {consequence}", "motion in which nothing pulls or pushes the robot")
            )
    if candidates:
        remarks.append(Remark(grounds(scene, finding)))
    return SetUp(samples, corrected, [each for each in candidates if not each.cause], remarks)


def _refuse_wrong_support(samples: Samples, tree: Tree, settings: Settings) -> None:
    lots = [blocks for _, blocks in samples.blocks(settings, BLOCK)]
    if text := wrong_support(tree, settings, Blocks(*map(np.concatenate, zip(*lots, strict=True)))):
        raise LogError(f"No file is written. {text}")


def _refuse_misplaced_centres(tree: Tree) -> None:
    """Every finding rests on the description's masses."""
    if links := misplaced_centres(tree):
        raise LogError(
            f"The effort does not match the description, in which the centre of mass of {links} "
            "lies far outside the link. No file is written. Correct <inertial><origin> first."
        )


def _examine(samples: Samples, tree: Tree, settings: Settings) -> tuple[Scene, Finding]:
    scene = Scene(tree, settings, samples.readings(tree, settings, WINDOW, READINGS))
    return scene, search(scene, usual(scene))


def _with_one_load(samples: Samples, few: Scene, finding: Finding) -> tuple[Samples, list[Remark]]:
    readings = samples.readings(few.tree, few.settings, WINDOW, _LOAD_READINGS)
    scene = Scene(few.tree, few.settings, readings)
    load = changing_load(scene, explained(scene, finding.best.candidates))
    if load is None:
        return samples, []
    keeps_light = 1.0 - load.is_held.mean() >= _ENOUGH
    # A reading beside a change may hold some of both.
    is_other = np.convolve(load.is_held == keeps_light, np.ones(3), "same")
    sentence = (
        f"The payload on '{load.link}' changes by about {load.mass:.2g} kg, as when a load is "
        f"picked up. Only the samples {'without' if keeps_light else 'with'} it are fitted. In "
        "operation, call `weigh` after each change."
    )
    is_kept = np.interp(samples.time, readings.time, is_other) == 0.0
    return samples.only(is_kept), [Remark(sentence, "motion with a constant load")]
