"""The usual causes of a residual. To add one, write a class and list it in `usual`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._model import inertia
from .._model.geometry import Array, Mask
from .._model.hands import gripper_bodies, tip_bodies
from .._model.sizes import EARTH_GRAVITY
from .fitting import Factor, Fit
from .scene import TERMS, Guess, Scene

# What is worth naming. Less is within a description's usual error.
_LEAST_SCALE, _LEAST_OWN_SCALE = 1.25, 1.4  # or their inverses
_LEAST_ANGLE = 0.05  # rad, of a mount or of a joint's zero
_LEAST_LOAD = 0.015  # of the moving mass
_LEAST_SPRING = 0.03  # of the joint's strength
# What may be expected, as standard deviations.
_OFFSET = 0.5  # rad
_LOAD = 0.25  # of the moving mass; its weight is the size of a push
_LEVER = 0.1  # of the reach, from a hand to the centre of its load
_SPRING = 0.3  # of the joint's strength
_BORROWED = 0.3  # of a torque constant that is taken from another joint
_MOST_UNLIKE = 0.6  # of a joint's effort, which the model may leave and still show its scale
_STILL = 0.05  # rad/s or m/s
_TOOL_SIZE = 0.03  # m: the radius of gyration that a tool is given, until the fit finds its own


@dataclass(frozen=True)
class Candidate(Factor):
    cause: ClassVar[str]  # its name among the faults; empty for a contact, which is none

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        """Whether the fitted values are possible, and large enough to name."""
        return True


@dataclass(frozen=True)
class _OfEffort(Candidate):
    cause = "wrong effort"
    row: int | None = None  # or all

    def marks(self, scene: Scene) -> Array:
        rows = np.arange(scene.tree.nv)
        return np.array(rows >= scene.first if self.row is None else rows == self.row, float)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        gains = {scene.name(i): fit.guess.gain[i] for i in np.flatnonzero(self.marks(scene))}
        followers = scene.tree.followers.items()
        gains |= {name: gains[mimic.leader] for name, mimic in followers if mimic.leader in gains}
        return {
            f"joints.{name}.effort_scale": _rounded(scene.settings.joint(name).effort_scale / gain)
            for name, gain in gains.items()
        }


@dataclass(frozen=True)
class Reversed(_OfEffort):
    """Without a load, the sign shows in friction, which opposes motion."""

    def start(self, scene: Scene, guess: Guess) -> Guess:
        return replace(guess, gain=guess.gain * (1.0 - 2.0 * self.marks(scene)))


@dataclass(frozen=True)
class Scale(_OfEffort):
    """One factor. Its value is the log of its ratio to a first estimate."""

    def start(self, scene: Scene, guess: Guess) -> Guess:
        model = scene.reported(guess, scene.needed(guess))
        weighted = scene.weights * self.marks(scene) * model
        overlap = np.sum(weighted * scene.readings.effort)
        factor = overlap / np.sum(weighted * model) if overlap else 1.0
        return replace(guess, gain=guess.gain * np.where(self.marks(scene), factor, 1.0))

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.ones(1)

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        return replace(guess, gain=guess.gain * np.exp(values * self.marks(scene)))

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        least = _LEAST_SCALE if self.row is None else _LEAST_OWN_SCALE
        others = np.median(np.abs(fit.guess.gain[scene.rows]))
        factor = others if self.row is None else fit.guess.gain[self.row] / others
        return bool(abs(np.log(abs(factor))) > np.log(least))


@dataclass(frozen=True)
class TorqueConstants(_OfEffort):
    """A factor for each joint. One that the motion does not show is that of the most similar."""

    def start(self, scene: Scene, guess: Guess) -> Guess:
        gains, is_shown = own_gains(scene, guess)
        if is_shown.any():
            unlike = np.abs(np.log(scene.strength[:, None] / scene.strength[is_shown]))
            similar = np.abs(gains[is_shown][unlike.argmin(axis=1)])
            resists = np.sum(
                scene.weights * scene.readings.effort * scene.readings.direction, axis=0
            )
            gains = np.where(is_shown, gains, np.copysign(similar, resists))
            guess = replace(guess, gain=np.where(self.marks(scene), gains, 1.0))
        return guess

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.where(own_gains(scene, guess)[1], 1.0, _BORROWED)

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        return replace(guess, gain=guess.gain * np.exp(values * self.marks(scene)))

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        return bool(np.ptp(np.log(np.abs(fit.guess.gain[scene.rows]))) > np.log(_LEAST_OWN_SCALE))


def own_gains(scene: Scene, guess: Guess) -> tuple[Array, Mask]:
    """Each row's effort for a unit of the model's, beside friction; and whether that is sure."""
    gains, is_shown, needed = (
        np.ones(scene.tree.nv),
        np.zeros(scene.tree.nv, bool),
        scene.needed(guess),
    )
    for row in np.flatnonzero(scene.moved):  # Any factor fits a joint that stands still.
        roots = np.sqrt(scene.weights[:, row])
        model, effort = roots * needed[:, row], roots * scene.readings.effort[:, row]
        drive = roots[:, None] * scene.features[:, row, :3]
        model -= drive @ np.linalg.lstsq(drive, model, rcond=None)[0]
        effort -= drive @ np.linalg.lstsq(drive, effort, rcond=None)[0]
        if overlap := model @ effort:
            gains[row] = overlap / (model @ model)
            is_shown[row] = np.linalg.norm(
                effort - gains[row] * model
            ) < _MOST_UNLIKE * np.linalg.norm(effort)
    return gains, is_shown


@dataclass(frozen=True)
class Weightless(Candidate):
    """The driver takes gravity out of its effort; or leaves it in, against the settings."""

    cause = "wrong effort"

    def start(self, scene: Scene, guess: Guess) -> Guess:
        return replace(guess, holds_gravity=not guess.holds_gravity)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        return {"effort_includes_gravity": fit.guess.holds_gravity}


@dataclass(frozen=True)
class Brakes(Candidate):
    cause = "brakes"

    def start(self, scene: Scene, guess: Guess) -> Guess:
        return replace(guess, is_braked=True)

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        during = scene.readings.episode > 0.5
        return bool(np.abs(scene.readings.v[during]).max(initial=0.0) < _STILL)


@dataclass(frozen=True)
class Tilt(Candidate):
    """Gravity has another direction."""

    cause = "wrong gravity"

    def start(self, scene: Scene, guess: Guess) -> Guess:
        """The torques are linear in gravity, so a first estimate can be of any direction."""
        roots = np.sqrt(scene.weights)
        columns = [roots * scene.reported(guess, scene.states.torques(axis)) for axis in np.eye(3)]
        errors = np.ravel(roots * scene.errors(guess))
        change = np.linalg.lstsq(np.reshape(columns, (3, -1)).T, errors, rcond=_LEAST_ANGLE)[0]
        return self.applied(scene, guess, change)

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.full(3, EARTH_GRAVITY)

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        gravity = guess.gravity[0] + values
        gravity *= np.linalg.norm(guess.gravity[0]) / np.linalg.norm(gravity)
        return replace(guess, gravity=np.tile(gravity, (len(guess.gravity), 1)))

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        given = scene.given.gravity[0]
        change = np.linalg.norm(fit.guess.gravity[0] - given)
        return bool(change > _LEAST_ANGLE * np.linalg.norm(given))

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        """A mount that is very near an axis was meant to be on it."""
        gravity, size = fit.guess.gravity[0], np.linalg.norm(fit.guess.gravity[0])
        level = np.where(np.abs(gravity) > _LEAST_ANGLE * size, gravity, 0.0)
        return {"gravity": tuple(np.round(level * size / np.linalg.norm(level), 3).tolist())}


@dataclass(frozen=True)
class Offset(Candidate):
    """A joint's zero is not the description's."""

    cause = "wrong zero"
    row: int

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.array([_OFFSET])

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        offset = guess.offset.copy()
        offset[self.row - scene.tree.nv] += values[0]
        return replace(guess, offset=offset)

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        return bool(abs(fit.values[self][0]) > _LEAST_ANGLE)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        name = scene.name(self.row)
        offset = scene.settings.joint(name).position_offset + fit.values[self][0]
        return {f"joints.{name}.position_offset": _rounded(offset)}


@dataclass(frozen=True)
class Load(Candidate):
    """A point mass on a link, throughout or during the episode: its mass, then its centre."""

    cause = "unknown payload"
    link: str
    is_picked_up: bool = False

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.array([_LOAD * scene.mass, *[_LEVER * scene.reach] * 3])

    def centre(self, scene: Scene, values: Array) -> Array:
        """The values count from where the settings expect a load."""
        is_payload = self.link == scene.settings.payload_link
        return np.asarray(values[1:] + is_payload * np.array(scene.settings.payload_com))

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        number, placement = scene.carrier(self.link)
        load = np.zeros_like(guess.inertias)
        load[number] = inertia.point_mass(
            values[0], placement[:3] @ [*self.centre(scene, values), 1]
        )
        if self.is_picked_up:
            return replace(guess, picked_up=guess.picked_up + load)
        return replace(guess, inertias=guess.inertias + load)

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        mass, number = fit.values[self][0], scene.carrier(self.link)[0]
        could_be_lost = scene.given.inertias[number, 3, 3]
        return bool(abs(mass) > _LEAST_LOAD * scene.mass and mass > -could_be_lost)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        """A tool goes into its link, so that `payload` stays free for what is picked up."""
        mass, centre = fit.values[self][0], self.centre(scene, fit.values[self])
        if mass < 0.0:  # `Masses` takes it off, unless it is the payload that is missing.
            return {"payload.mass": max(scene.settings.payload_mass + _rounded(mass), 0.0)}
        moment = mass * _TOOL_SIZE**2
        tool = inertia.from_numbers([mass, *centre, moment, 0.0, 0.0, moment, 0.0, moment])
        numbers = inertia.to_numbers(scene.own_inertia(self.link) + tool)
        return {f"links.{self.link}.inertia": tuple(numbers.tolist())}


@dataclass(frozen=True)
class Spring(Candidate):
    """Its stiffness, then its torque at the mean position. `Drives` writes both."""

    cause = "unknown spring"
    row: int

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.full(2, _SPRING * scene.strength[self.row])

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        terms, (stiffness, torque) = guess.terms.copy(), values
        middle = scene.features[:, self.row, TERMS.index("stiffness")].mean()
        terms[self.row, TERMS.index("stiffness")] += stiffness
        terms[self.row, TERMS.index("bias")] += stiffness * middle - torque
        return replace(guess, terms=terms)

    def is_credible(self, scene: Scene, fit: Fit) -> bool:
        return bool(abs(fit.values[self][0]) > _LEAST_SPRING * scene.strength[self.row])

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        return {
            f"joints.{scene.name(self.row)}.{term}": fit.guess.terms[self.row, TERMS.index(term)]
            for term in ("stiffness", "bias")
        }


@dataclass(frozen=True)
class Push(Candidate):
    """A steady wrench on a link during the episode. Any fault must explain more than this."""

    cause = ""
    link: str

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return _LOAD * scene.mass * EARTH_GRAVITY * np.repeat([1.0, _LEVER * scene.reach], 3)

    def wrenches(self, scene: Scene, values: Array) -> Array:
        return np.asarray(scene.readings.episode[:, None] * values[:6])

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        torques = np.einsum("nk,nki->ni", self.wrenches(scene, values), scene.place(self.link)[1])
        return replace(guess, external=guess.external + torques)

    def force(self, scene: Scene, fit: Fit) -> float:
        """The largest, N."""
        return float(np.linalg.norm(self.wrenches(scene, fit.values[self])[:, :3], axis=1).max())


@dataclass(frozen=True)
class Cable(Push):
    """A push whose force changes with the link's position. Six more values are its stiffness."""

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        wrench = super().spreads(scene, guess)
        return np.r_[wrench, np.full(6, wrench[0] / scene.reach)]

    def wrenches(self, scene: Scene, values: Array) -> Array:
        wrenches, positions = super().wrenches(scene, values), scene.place(self.link)[0]
        stretch = scene.readings.episode[:, None] * (positions - positions.mean(axis=0))
        wrenches[:, :3] += stretch @ inertia.symmetric(values[6:])
        return wrenches


@dataclass(frozen=True)
class Obstacle(Candidate):
    """A steady torque on one joint alone, during the episode."""

    cause = ""
    row: int

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return _SPRING * scene.strength[[self.row]]

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        external = guess.external.copy()
        external[:, self.row] += values * scene.readings.episode
        return replace(guess, external=external)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _arm_rows(scene: Scene) -> list[int]:
    grippers, bodies = gripper_bodies(scene.tree), scene.tree.joint_bodies
    return [i for i in scene.rows.tolist() if bodies[i - scene.first] not in grippers]


def carriers(scene: Scene) -> list[str]:
    """The links that may hold a load."""
    tree, link = scene.tree, scene.settings.payload_link
    return [link] if link else [tree.body_joints[body].child for body in tip_bodies(tree)]


def usual(scene: Scene) -> list[Candidate]:
    """What can be wrong with a set-up from the start, and the contacts that look alike."""
    rows, tree = _arm_rows(scene), scene.tree
    can_tilt = scene.settings.base == "fixed" and any(scene.settings.gravity)
    links = [tree.body_joints[tree.joint_bodies[i - scene.first]].child for i in rows]
    moved = [i for i in rows if scene.moved[i]]  # Any factor or spring fits a joint at rest.
    of_each = [TorqueConstants(), *map(Reversed, rows), *map(Scale, moved)] * (len(rows) > 1)
    return [
        *(Reversed(), Scale(), Weightless(), *[Tilt()] * can_tilt, *of_each),
        *map(Load, carriers(scene)),
        *map(Offset, rows),
        *map(Spring, moved),
        *map(Push, links),
        *map(Cable, carriers(scene)),
    ]


def passing(scene: Scene) -> list[Candidate]:
    """What else can begin with an episode, and end with it."""
    has_begun = scene.readings.episode.min() < 0.5
    loads = [Load(link, is_picked_up=True) for link in carriers(scene) if has_begun]
    return [Brakes(), *loads, *map(Obstacle, _arm_rows(scene))]
