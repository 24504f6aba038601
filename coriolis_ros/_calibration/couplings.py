"""Finds a motor that turns with two joints, as in a belt, a four-bar or a differential."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from .._explanations.readings import WINDOW
from .._explanations.scene import Scene
from .._explanations.search import READINGS, explained, price
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import Settings
from .samples import Samples

_MOST_COUPLINGS = 3
_RATIO_STEPS = 2.0, 2.0, 1.4, 1.2, 1.1, 1.05  # the factors by which a ratio of 1 is refined


class Coupling(NamedTuple):
    motor: str
    other: str
    ratio: float

    def added_to(self, settings: Settings) -> Settings:
        terms = settings.joint(self.motor)
        others, ratios = (*terms.coupled_joints, self.other), (*terms.coupled_ratios, self.ratio)
        terms = replace(terms, coupled_joints=others, coupled_ratios=ratios)
        return replace(settings, joints={**settings.joints, self.motor: terms})


def likely_couplings(samples: Samples, settings: Settings, joints: list[str]) -> list[Coupling]:
    """Of those joints with their neighbours, as far as each explains much of the effort."""
    found: list[Coupling] = []
    for _ in range(_MOST_COUPLINGS):
        tree = build_tree(samples.description, settings)
        cost, to_save = _cost(samples, settings)
        tried = {x: _cost(samples, x.added_to(settings))[0] for x in _pairs(tree, settings, joints)}
        if not tried or min(tried.values()) > cost - to_save:
            break
        best = min(tried, key=tried.__getitem__)
        for step in _RATIO_STEPS:
            for ratio in (best.ratio * step, best.ratio / step):
                other = best._replace(ratio=float(f"{ratio:.3g}"))
                tried[other] = _cost(samples, other.added_to(settings))[0]
            best = min(tried, key=tried.__getitem__)
        found.append(best)
        settings = best.added_to(settings)
    return found


def _cost(samples: Samples, settings: Settings) -> tuple[float, float]:
    """Of the fit, and what one more part of the model must save."""
    tree = build_tree(samples.description, settings)
    scene = Scene(tree, settings, samples.readings(tree, settings, WINDOW, READINGS))
    return explained(scene, ()).cost, price(scene)


def _pairs(tree: Tree, settings: Settings, joints: list[str]) -> Iterator[Coupling]:
    for name, body in zip(tree.joint_names, tree.joint_bodies, strict=True):
        if (parent := tree.bodies["parent"][body]) in tree.joint_bodies:
            pair = name, tree.body_names[parent]
            for motor, other in (pair, pair[::-1]) if set(pair) & set(joints) else ():
                if other not in settings.joint(motor).coupled_joints:
                    yield from (Coupling(motor, other, 1.0), Coupling(motor, other, -1.0))
