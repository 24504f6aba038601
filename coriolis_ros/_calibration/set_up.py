"""Finds what is wrong with an arm's set-up, and mends whatever the user has not given."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._explanations.candidates import (
    Candidate,
    Load,
    Offset,
    Reversed,
    Scale,
    Spring,
    Tilt,
    Weightless,
    usual,
)
from .._explanations.readings import readings_of
from .._explanations.scene import Scene, SetUp
from .._explanations.search import Finding, search
from .._explanations.support import wrong_support
from .._explanations.wording import grounds, words
from .._logs.log import LogError
from .._model import inertia
from .._model.geometry import Array
from .._settings.robot import build_tree
from .._settings.settings import Settings
from .loads import changing_load
from .samples import Samples
from .suspicions import Remark

_MOST_READINGS, _FEWEST_READINGS = 300, 8
_MOST_CAUSES = 8
_TOUCH = 8.0  # median errors, beyond which a reading is taken for a touch
_LEVEL = 0.05  # of gravity. A mount that is this near an axis was meant to be on it.
_TOOL_SIZE = 0.03  # m: the radius of gyration that a tool is given, until the fit finds its own


class Mended(NamedTuple):
    samples: Samples
    settings: Settings
    remarks: list[Remark]


def mend_set_up(samples: Samples, settings: Settings) -> Mended:
    if settings.is_legged:
        _refuse_wrong_support(samples, settings)
        return Mended(samples, settings, [])
    scene, finding = _examine(samples, settings)
    remarks = []
    if load := changing_load(scene, finding.best, samples.time):
        samples = samples.only(load.is_kept)
        scene, finding = _examine(samples, settings)
        remarks.append(Remark(load.sentence, "work with one load throughout"))
    for candidate in finding.best.candidates:
        fact, cure = words(scene, finding.best.setup, candidate)[1:]
        sentence = f"{fact} The file now allows for that."
        if given := sorted(settings.given & set(_parameters(scene, candidate))):
            sentence = f"'{given[0]}' is kept, but the log contradicts it. {fact} {cure}"
        remarks.append(Remark(sentence))
        settings = _mended(settings, scene, finding.best.setup, candidate)
    if finding.best.candidates:
        remarks.append(Remark(grounds(scene, finding)))
    return Mended(samples, settings, remarks)


def _refuse_wrong_support(samples: Samples, settings: Settings) -> None:
    tree = build_tree(samples.description, settings)
    if text := wrong_support(tree, settings, samples.blocks(settings)[0]):
        raise LogError(f"Nothing is written. {text}")


def _examine(samples: Samples, settings: Settings) -> tuple[Scene, Finding]:
    tree = build_tree(samples.description, settings)
    blocks, observed = samples.blocks(settings)
    readings = readings_of(blocks, settings, np.zeros(len(blocks.seconds)), _MOST_READINGS)
    if len(readings.time) < _FEWEST_READINGS:
        raise samples.too_short()
    scene = Scene(tree, settings, readings, observed[-len(tree.joint_names) :])
    finding = search(scene, usual(scene), _MOST_CAUSES)
    sizes = np.abs(finding.best.errors * finding.best.setup.gain)
    is_touched = (sizes > _TOUCH * np.maximum(np.median(sizes, axis=0), scene.floor)).any(axis=1)
    if is_touched.any() and not is_touched.all():
        scene = Scene(tree, settings, readings.where(~is_touched), observed[-len(sizes.T) :])
        finding = search(scene, usual(scene), _MOST_CAUSES)
    return scene, finding


def _joints(scene: Scene, joint: int | None) -> list[str]:
    names = scene.tree.joint_names
    return [*names, *scene.tree.followers] if joint is None else [names[joint]]


def _parameters(scene: Scene, candidate: Candidate) -> list[str]:
    """Those by which a user would have spoken of the same thing."""
    match candidate:
        case Reversed(joint) | Scale(joint):
            return [f"joints.{name}.effort_scale" for name in _joints(scene, joint)]
        case Offset(joint):
            return [f"joints.{name}.position_offset" for name in _joints(scene, joint)]
        case Spring(joint):
            return [f"joints.{name}.stiffness" for name in _joints(scene, joint)]
        case Weightless():
            return ["effort_includes_gravity"]
        case Tilt():
            return ["gravity"]
    return ["payload.mass"] * bool(scene.settings.payload_mass)


def _mended(settings: Settings, scene: Scene, setup: SetUp, candidate: Candidate) -> Settings:
    def with_term(
        joint: int | None, term: str, factor: float = 1.0, added: float = 0.0
    ) -> Settings:
        joints = dict(settings.joints)
        for name in _joints(scene, joint):
            if f"joints.{name}.{term}" not in settings.given or term == "bias":
                value = factor * getattr(settings.joint(name), term) + added
                joints[name] = replace(settings.joint(name), **{term: float(f"{value:.4g}")})
        return replace(settings, joints=joints)

    is_given = bool(settings.given & set(_parameters(scene, candidate)))
    match candidate:
        case Reversed(joint):
            return with_term(joint, "effort_scale", factor=-1.0)
        case Scale(joint):
            return with_term(joint, "effort_scale", factor=1.0 / setup.linear[candidate][0])
        case _ if is_given:
            return settings
        case Offset(joint):
            return with_term(joint, "position_offset", added=setup.offset[joint])
        case Spring(joint):
            stiffness, torque = setup.linear[candidate]
            middle = scene.readings.position[:, joint].mean() + setup.offset[joint]
            settings = with_term(joint, "stiffness", added=stiffness)
            return with_term(joint, "bias", added=stiffness * middle - torque)
        case Weightless():
            return replace(settings, effort_includes_gravity=setup.holds_gravity)
        case Tilt():
            return replace(settings, gravity=_levelled(np.asarray(setup.gravity)))
        case Load(body):
            return _with_tool(settings, scene, body, setup.linear[candidate])
    return settings


def _levelled(gravity: Array) -> tuple[float, ...]:
    size = np.linalg.norm(gravity)
    level = np.where(np.abs(gravity) > _LEVEL * size, gravity, 0.0)
    return tuple(np.round(level * size / np.linalg.norm(level), 3).tolist())


def _with_tool(settings: Settings, scene: Scene, body: int, numbers: Array) -> Settings:
    """It goes into its link, so that `payload` stays free for what is picked up."""
    mass, link = numbers[0], scene.tree.body_joints[body].child
    if mass <= 0.0:  # The fit of the inertias takes it off.
        return settings
    centre = np.linalg.solve(scene.tree.frame(link).placement, [*numbers[1:] / mass, 1.0])[:3]
    moment = mass * _TOOL_SIZE**2
    tool = inertia.from_numbers([mass, *centre, moment, 0.0, 0.0, moment, 0.0, moment])
    own = scene.tree.description.links[link].inertia
    if link == settings.payload_link:
        own = own - inertia.from_numbers([settings.payload_mass, *settings.payload_com, *[0.0] * 6])
    fitted = tuple(inertia.to_numbers(own + tool).tolist())
    return replace(settings, links={**settings.links, link: fitted})
