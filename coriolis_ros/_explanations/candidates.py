"""The usual reasons why a residual is not zero. To add one, write a class and list it in `usual`.

Each is a few columns of one regression, or a change of the set-up that needs no number.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._model.geometry import Array, Mask
from .._model.hands import gripper_bodies, tip_bodies
from .._model.sizes import EARTH_GRAVITY
from .chain import under
from .scene import Columns, Scene, SetUp

# What is worth naming. Less is within a description's usual error, and calibration fits it anyway.
_LEAST_SCALE, _LEAST_OWN_SCALE = 1.25, 1.4  # or their inverses
_LEAST_TILT = 0.05  # rad
_LEAST_OFFSET = 0.05  # rad, or a tenth of that in m
LEAST_LOAD = 0.015  # of the moving mass
_LEAST_SPRING = 0.03  # of the joint's strength
# What may be expected, as standard deviations.
_TILT, _OFFSET = 1.0, 0.5  # rad
_LOAD = 0.25  # of the moving mass; its weight is the size of a push
_LEVER = 0.08  # of the reach, from a hand to the centre of its load
_FARTHEST_LEVER = 0.3  # of the reach
_SPRING = 0.3  # of the joint's strength
_LOADED = 0.03  # of a joint's strength. A lighter load cannot show its scale.
_NUDGE = 1e-3  # rad or m, for a derivative
_STILL = 0.05  # rad/s or m/s


@dataclass(frozen=True)
class Candidate:
    cause: ClassVar[str]  # its name among the faults; empty for a contact, which is none

    def start(self, scene: Scene, setup: SetUp) -> SetUp:
        return setup

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        return Columns(np.zeros((*scene.readings.effort.shape, 0)), np.zeros(0))

    def refined(self, scene: Scene, setup: SetUp, coefficients: Array) -> SetUp:
        return replace(setup, linear={**setup.linear, self: coefficients})

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        """Whether the fitted numbers are possible, and large enough to name."""
        return True


@dataclass(frozen=True)
class Reversed(Candidate):
    """Of one joint, or of all. Without a load, the sign shows in friction, which opposes motion."""

    cause = "wrong effort"
    joint: int | None = None

    def start(self, scene: Scene, setup: SetUp) -> SetUp:
        return replace(setup, gain=np.where(_marks(setup, self.joint), -setup.gain, setup.gain))


@dataclass(frozen=True)
class Scale(Candidate):
    """Of one joint, or of all."""

    cause = "wrong effort"
    joint: int | None = None

    def start(self, scene: Scene, setup: SetUp) -> SetUp:
        marks = _marks(setup, self.joint) & np.isin(np.arange(len(setup.gain)), scene.rows)
        model = scene.reported(setup, scene.needed(setup))[:, marks]
        weighted = scene.weights[:, marks] * model
        overlap, size = np.sum(weighted * scene.readings.effort[:, marks]), np.sum(weighted * model)
        return self.refined(scene, setup, np.array([overlap / size - 1.0 if overlap else 0.0]))

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        model = scene.reported(setup, scene.needed(setup)) * _marks(setup, self.joint)
        return Columns(model[:, :, None], np.ones(1))

    def refined(self, scene: Scene, setup: SetUp, coefficients: Array) -> SetUp:
        factor = 1.0 + coefficients[0]
        gain = np.where(_marks(setup, self.joint), factor * setup.gain, setup.gain)
        total = setup.linear.get(self, np.ones(1)) * factor
        return replace(setup, gain=gain, linear={**setup.linear, self: total})

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        least = _LEAST_SCALE if self.joint is None else _LEAST_OWN_SCALE
        factor = abs(setup.linear[self][0])
        return bool(factor > least or 0.0 < factor < 1.0 / least)


@dataclass(frozen=True)
class Weightless(Candidate):
    """The driver takes gravity out of its effort; or leaves it in, against the settings."""

    cause = "wrong effort"

    def start(self, scene: Scene, setup: SetUp) -> SetUp:
        return replace(setup, holds_gravity=not setup.holds_gravity)


@dataclass(frozen=True)
class Brakes(Candidate):
    cause = "brakes"

    def start(self, scene: Scene, setup: SetUp) -> SetUp:
        return replace(setup, is_braked=True)

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        during = scene.readings.episode > 0.5
        return bool(np.abs(scene.readings.velocity[during]).max(initial=0.0) < _STILL)


@dataclass(frozen=True)
class Tilt(Candidate):
    """Gravity has another direction."""

    cause = "wrong gravity"

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        by_gravity = scene.chain(setup).torques[:, :, 1:] * setup.holds_gravity
        if setup.gravity is not None:  # The first guess is free, and from there it only turns.
            down = setup.gravity / np.linalg.norm(setup.gravity)
            by_gravity = by_gravity @ (np.eye(3) - np.outer(down, down))
        return Columns(scene.reported(setup, by_gravity), np.full(3, _TILT * EARTH_GRAVITY))

    def refined(self, scene: Scene, setup: SetUp, coefficients: Array) -> SetUp:
        given = np.array(scene.settings.gravity)
        gravity = (given if setup.gravity is None else setup.gravity) + coefficients
        return replace(setup, gravity=gravity * np.linalg.norm(given) / np.linalg.norm(gravity))

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        given = np.array(scene.settings.gravity)
        return bool(np.linalg.norm(setup.gravity - given) > _LEAST_TILT * np.linalg.norm(given))


@dataclass(frozen=True)
class Offset(Candidate):
    """A joint's zero is not the description's."""

    cause = "wrong zero"
    joint: int

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        nudged = self.refined(scene, setup, np.array([_NUDGE]))
        slope = (scene.needed(nudged) - scene.needed(setup)) / _NUDGE
        return Columns(scene.reported(setup, slope)[:, :, None], np.array([_OFFSET]))

    def refined(self, scene: Scene, setup: SetUp, coefficients: Array) -> SetUp:
        return replace(setup, offset=setup.offset + coefficients[0] * _marks(setup, self.joint))

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        return bool(abs(setup.offset[self.joint]) > _LEAST_OFFSET)


@dataclass(frozen=True)
class Load(Candidate):
    """A mass on a body: throughout, or during the episode. Its mass, then its first moment."""

    cause = "unknown payload"
    body: int
    is_picked_up: bool = False

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        torques = under(scene.gravity(setup), scene.chain(setup).by_mass(self.body, np.zeros(3)))
        if self.is_picked_up:
            torques = torques * scene.readings.episode[:, None, None]
        spreads = _LOAD * scene.mass * np.array([1.0, *[_LEVER * scene.reach] * 3])
        return Columns(scene.reported(setup, torques), spreads)

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        mass, *moment = setup.linear[self]
        is_near = np.linalg.norm(moment) < abs(mass) * _FARTHEST_LEVER * scene.reach
        could_be_lost = scene.tree.bodies["inertia"][self.body, 3, 3]
        return bool(is_near and abs(mass) > LEAST_LOAD * scene.mass and mass > -could_be_lost)


@dataclass(frozen=True)
class Spring(Candidate):
    """Its stiffness, then its torque at the mean position."""

    cause = "unknown spring"
    joint: int

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        position = scene.readings.position[:, self.joint]
        torques = np.zeros((*scene.readings.effort.shape, 2))
        torques[:, self.joint, 0], torques[:, self.joint, 1] = position - position.mean(), 1.0
        spreads = np.full(2, _SPRING * scene.strength[self.joint])
        return Columns(scene.reported(setup, torques), spreads)

    def is_credible(self, scene: Scene, setup: SetUp) -> bool:
        stiffness = abs(setup.linear[self][0])
        return bool(stiffness > _LEAST_SPRING * scene.strength[self.joint])


@dataclass(frozen=True)
class Push(Candidate):
    """A steady force on a body during the episode. Any fault must explain more than this."""

    cause = ""
    body: int

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        torques = -scene.chain(setup).by_wrench(self.body, np.zeros(3))
        torques *= scene.readings.episode[:, None, None]
        force = _LOAD * scene.mass * EARTH_GRAVITY
        spreads = force * np.repeat([1.0, _LEVER * scene.reach], 3)
        return Columns(scene.reported(setup, torques), spreads)


@dataclass(frozen=True)
class Obstacle(Candidate):
    """The same for a steady torque on one joint alone."""

    cause = ""
    joint: int

    def columns(self, scene: Scene, setup: SetUp) -> Columns:
        torques = np.outer(scene.readings.episode, _marks(setup, self.joint))[:, :, None]
        return Columns(scene.reported(setup, torques), _SPRING * scene.strength[[self.joint]])


def _marks(setup: SetUp, joint: int | None) -> Mask:
    return np.ones(len(setup.gain), bool) if joint is None else np.arange(len(setup.gain)) == joint


def _arm_joints(scene: Scene) -> list[int]:
    grippers = gripper_bodies(scene.tree)
    return [j for j in scene.rows.tolist() if scene.tree.joint_bodies[j] not in grippers]


def carriers(scene: Scene) -> list[int]:
    """The bodies that may hold a load."""
    link = scene.settings.payload_link
    return [scene.tree.frame(link).body] if link else tip_bodies(scene.tree)


def usual(scene: Scene) -> list[Candidate]:
    """What can be wrong with a set-up from the first sample on."""
    joints = _arm_joints(scene)
    is_loaded = scene.rms(scene.needed(scene.given)) > _LOADED * scene.strength
    can_tilt = scene.settings.base == "fixed" and any(scene.settings.gravity)
    return [
        *(Reversed(), Scale(), Weightless(), *[Tilt()] * can_tilt),
        *(Load(body) for body in carriers(scene)),
        *(Reversed(j) for j in joints if len(joints) > 1),
        *(Scale(j) for j in joints if is_loaded[j] and len(joints) > 1),
        *(Offset(j) for j in joints),
        *(Spring(j) for j in joints if j in scene.moved_joints()),  # Else it is just a constant.
    ]


def passing(scene: Scene) -> list[Candidate]:
    """What can begin with an episode, and end with it."""
    joints, has_begun = _arm_joints(scene), scene.readings.episode.min() < 0.5
    return [
        Brakes(),
        *(Load(body, is_picked_up=True) for body in carriers(scene) if has_begun),
        *(Push(scene.tree.joint_bodies[j]) for j in joints),
        *(Obstacle(j) for j in joints),
    ]
