"""What a search has found, in plain sentences."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .candidates import (
    Brakes,
    Cable,
    Candidate,
    Load,
    Offset,
    Push,
    Reversed,
    Scale,
    Spring,
    Tilt,
    TorqueConstants,
    Weightless,
    own_gains,
)
from .fitting import Fit
from .scene import Scene
from .search import Finding

_MOST_TIES = 2


class Words(NamedTuple):
    label: str  # in a list of alternatives
    fact: str
    cure: str


def words(scene: Scene, fit: Fit, candidate: Candidate) -> Words:
    name, value = next(iter(candidate.parameters(scene, fit).items()), ("", 0.0))
    match candidate:
        case Reversed(row) | Scale(row):
            return _of_effort(scene, fit, row, isinstance(candidate, Reversed))
        case TorqueConstants():
            return _of_torque_constants(scene, fit)
        case Weightless():
            includes = "includes" if value else "does not include"
            return Words(
                f"an effort that {includes} gravity",
                f"The driver's effort {includes} the torque of gravity.",
                f"Set '{name}' to {str(value).lower()}.",
            )
        case Tilt():
            gravity = (np.round(value, 2) + 0.0).tolist()
            return Words(
                "a tilted mount",
                f"The robot is mounted so that gravity is {gravity} m/s² along its base's axes.",
                f"Set '{name}' to {gravity}.",
            )
        case Offset(row):
            return Words(
                f"a zero offset of '{scene.name(row)}'",
                f"The zero position of '{scene.name(row)}' has an offset: the true position "
                f"differs from the reported one by {value:+.3g}.",
                f"Home the joint again, or set '{name}' to {value:.3g}.",
            )
        case Load():
            return _of_load(scene, fit.values[candidate][0], candidate)
        case Spring(row):
            return Words(
                f"a spring on '{scene.name(row)}'",
                f"A spring or a cable with a stiffness of {value:.3g} acts on '{scene.name(row)}'.",
                "Run `coriolis calibrate`, which fits it.",
            )
        case Brakes():
            return Words(
                "brakes",
                "The robot stands still and its drives carry no load, as when brakes hold it.",
                "A support under the robot looks the same, so a collision is reported until the "
                "brakes open.",
            )
        case Push(link):
            what = "a cable" if isinstance(candidate, Cable) else "a steady push"
            force = candidate.force(scene, fit)
            return Words(what, f"A force of about {force:.2g} N acts on '{link}', like {what}.", "")
    return Words("an obstacle", "A steady torque acts on one joint.", "")


def _of_effort(scene: Scene, fit: Fit, row: int | None, is_sign: bool) -> Words:
    example = int(np.argmax(scene.effort_size)) if row is None else row
    name, gain = scene.name(example), fit.guess.gain[example]
    whose = "every joint" if row is None else f"'{name}'"
    fact = (
        f"The effort of {whose} is {gain:.3g} times the torque that gravity and the motion require"
    )
    others = (
        "and do the same for the other joints"
        if row is None
        else "and leave the other joints unchanged"
    )
    return Words(
        f"{'a reversed sign' if is_sign else 'a scale'} in the effort of {whose}",
        f"{fact}: its {'sign is reversed' if is_sign else 'scale is wrong'}.",
        f"Multiply 'joints.{name}.effort_scale' by about {1.0 / gain:.3g}, {others}.",
    )


def _of_torque_constants(scene: Scene, fit: Fit) -> Words:
    is_shown = own_gains(scene, scene.given)[1]
    factors = ", ".join(f"{scene.name(i)} {1.0 / fit.guess.gain[i]:.3g}" for i in scene.rows)
    fact = (
        "Each joint's effort needs its own scale factor, as when the torque constants are wrong. "
        f"The factors are {factors}."
    )
    if guessed := [scene.name(i) for i in scene.rows if not is_shown[i]]:
        fact += (
            f" The motion does not determine the factors of {guessed}, so they are taken from "
            "other joints."
        )
    return Words(
        "a torque constant for each joint",
        fact,
        "Multiply each joint's 'effort_scale' by its factor, or run `coriolis calibrate`.",
    )


def _of_load(scene: Scene, mass: float, load: Load) -> Words:
    amount = f"{abs(mass):.3g} kg {'more' if mass > 0.0 else 'less'}"
    what = "payload" if load.is_picked_up else "tool or payload"
    cure = "Call `weigh`" if scene.settings.payload_link else "Set 'payload.link' and call `weigh`"
    return Words(
        f"a payload of {amount}",
        f"'{load.link}' carries a {what} of {amount} than the description and the settings say.",
        f"{cure}, or set 'payload.mass'. A steady vertical push looks the same.",
    )


def share_left(scene: Scene, fit: Fit) -> float:
    """Of the residual, each joint in units of its strength."""
    before = scene.rms(scene.readings.residual) / scene.strength
    after = scene.rms(fit.errors) / scene.strength
    return float(np.linalg.norm(after) / (np.linalg.norm(before) or 1.0))


def grounds(scene: Scene, finding: Finding) -> str:
    """What the best explanation rests on, and what else would do."""
    moved, left = np.flatnonzero(scene.moved), share_left(scene, finding.best.fit)
    text = (
        f"This finding is based on the motion of {len(moved)} joints, and leaves {left:.0%} of "
        "the residual."
    )
    if len(moved) < 2:
        alone = f"only '{scene.name(moved[0])}' moved" if len(moved) else "the arm did not move"
        text = f"Low confidence: {alone}."
    labels = [
        " and ".join(words(scene, tie.fit, each).label for each in tie.candidates)
        for tie in finding.ties[:_MOST_TIES]
    ]
    if labels:
        text += (
            f" Almost as likely is {', or '.join(labels)}. Move the robot through more postures "
            "to decide."
        )
    return text
