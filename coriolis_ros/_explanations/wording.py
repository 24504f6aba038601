"""What a search has found, in plain sentences."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array
from .candidates import (
    Brakes,
    Candidate,
    Load,
    Offset,
    Reversed,
    Scale,
    Spring,
    Tilt,
    Weightless,
)
from .fitting import Fit
from .scene import Scene, SetUp
from .search import Finding

_MOST_TIES = 2


class Words(NamedTuple):
    label: str  # in a list of alternatives
    fact: str
    cure: str


def words(scene: Scene, setup: SetUp, candidate: Candidate) -> Words:
    names = scene.tree.joint_names
    match candidate:
        case Reversed(joint) | Scale(joint):
            return _of_effort(scene, setup, joint, isinstance(candidate, Reversed))
        case Weightless():
            holds, value = ("holds", "true") if setup.holds_gravity else ("lacks", "false")
            return Words(
                f"an effort that {holds} gravity",
                f"The driver's effort {holds} the torque of gravity.",
                f"Set 'effort_includes_gravity' to {value}.",
            )
        case Tilt():
            gravity = _listed(setup.gravity, 2)
            return Words(
                "a tilted mount",
                f"The robot is mounted so that gravity is {gravity} m/s² along its base's axes.",
                f"Set 'gravity' to {gravity}.",
            )
        case Offset(joint):
            name = names[joint]
            offset = scene.settings.joint(name).position_offset + setup.offset[joint]
            return Words(
                f"a zero offset of '{name}'",
                f"The zero of '{name}' has an offset: it truly stands {offset:+.3g} from its "
                "reported position.",
                f"Home it again, or set 'joints.{name}.position_offset' to {offset:.3g}.",
            )
        case Load():
            return _of_load(scene, setup.linear[candidate], candidate)
        case Spring(joint):
            stiffness = scene.settings.joint(names[joint]).stiffness + setup.linear[candidate][0]
            return Words(
                f"a spring on '{names[joint]}'",
                f"A spring or a cable pulls on '{names[joint]}', with a stiffness of "
                f"{stiffness:.3g}.",
                "`coriolis calibrate` fits it.",
            )
        case Brakes():
            return Words(
                "brakes",
                "The robot stands still and its drives bear nothing, as when brakes hold it.",
                "A support under it looks the same, so this is a collision until they let go.",
            )
    return Words("a steady push", "Something pushes on the robot.", "")


def _of_effort(scene: Scene, setup: SetUp, joint: int | None, is_sign: bool) -> Words:
    example = int(np.argmax(scene.effort_size)) if joint is None else joint
    name, gain = scene.tree.joint_names[example], setup.gain[example]
    whose = "every joint" if joint is None else f"'{name}'"
    fact = f"The effort of {whose} is {gain:.3g} times what gravity and the motion need"
    others = "and the other joints' too" if joint is None else "and leave the others"
    return Words(
        f"{'a reversed sign' if is_sign else 'a scale'} in the effort of {whose}",
        f"{fact}: its {'sign is reversed' if is_sign else 'scale is wrong'}.",
        f"Multiply 'joints.{name}.effort_scale' by about {1.0 / gain:.3g}, {others}.",
    )


def _of_load(scene: Scene, numbers: Array, load: Load) -> Words:
    link = scene.settings.payload_link or scene.tree.body_joints[load.body].child
    mass = f"{abs(numbers[0]):.3g} kg {'more' if numbers[0] > 0.0 else 'less'}"
    what = "payload" if load.is_picked_up else "tool or payload"
    cure = "Call `weigh`" if scene.settings.payload_link else "Set 'payload.link' and call `weigh`"
    return Words(
        f"a payload of {mass}",
        f"'{link}' carries a {what} of {mass} than the description and the settings say.",
        f"{cure}, or set 'payload.mass'. A steady vertical push looks the same.",
    )


def _listed(values: Array | None, digits: int) -> list[float]:
    return (np.round(np.asarray(values), digits) + 0.0).tolist()


def share_left(scene: Scene, fit: Fit) -> float:
    """Of the residual, each joint in units of its strength."""
    before = scene.rms(scene.readings.residual)[scene.rows] / scene.strength[scene.rows]
    after = (scene.rms(fit.errors) / scene.strength)[scene.rows]
    return float(np.linalg.norm(after) / (np.linalg.norm(before) or 1.0))


def grounds(scene: Scene, finding: Finding) -> str:
    """What the best explanation rests on, and what else would do."""
    best, moved = finding.best, scene.moved_joints()
    motion = f"motion of {len(moved)} joints"
    if len(moved) < 2:
        alone = f"'{scene.tree.joint_names[moved[0]]}' alone moves" if moved else "nothing moves"
        motion = f"one set of loads, since {alone}, which can show little"
    text = f"This rests on {motion}, and leaves {share_left(scene, best):.0%} of the residual."
    labels = [
        " and ".join(words(scene, tie.setup, each).label for each in tie.candidates)
        for tie in finding.ties[:_MOST_TIES]
    ]
    if labels:
        text += f" It is a near tie with {', or with '.join(labels)}: more postures would tell."
    return text
