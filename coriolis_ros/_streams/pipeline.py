"""The one path from samples to estimates. All times are integer nanoseconds."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._api.dynamics import Dynamics
from .._estimation import momentum
from .._estimation.contacts import Contacts
from .._estimation.drive import NONE_MISSING, assemble, drive_terms
from .._estimation.hit import Hit, HitLocator
from .._model.description import Description
from .._model.geometry import Array
from .._settings.robot import build_model
from .._settings.settings import JointSettings, Settings
from .base import BaseTracker
from .faults import Faults
from .joints import JointAssembler
from .timeline import RESEED, RESTART, SECOND, UNUSABLE, Timeline
from .velocity import Differentiator

# How much of a sample's estimate is valid. Each level includes those before it.
NOTHING, MASS, GRAVITY, CORIOLIS, RESIDUAL, CONTACTS = range(6)

_TUNABLE = (
    "gain",
    "coulomb_velocity",
    "contact_threshold",
    "release_ratio",
    "contact_damping",
    "base_force_threshold",
    "base_torque_threshold",
    "collision_filter",
    "matrix_divisor",
    "max_backlog",
)
_MOST_PENDING = 1000
_IDLE_WARNING = SECOND // 2


class Pipeline:
    """Calls `sink` once for each joint sample, in order, when its estimate is ready.

    The sink reads `stamp` and `level`, and what that level makes valid of `dynamics`, `residual`
    and `contacts`. The next sample overwrites them.
    """

    def __init__(
        self, description: Description, settings: Settings, sink: Callable[[Pipeline], None]
    ) -> None:
        self.description, self.settings, self.sink = description, settings, sink
        model = self.model = build_model(description, settings)
        self.faults = Faults()
        self.joint_names = model.joint_names
        armature = [settings.joint(name).armature for name in self.joint_names]
        self.dynamics = Dynamics(model, gravity=settings.gravity, armature=armature)
        self.contacts = Contacts(self.dynamics, settings)
        self.stamp, self.level = 0, NOTHING
        self.time = 0  # the stamp, or what stands in for a zero one
        self.position_stamp: int | None = None  # of `q`
        self.dt = 0.0  # of the observer's step, or one of the timeline's verdicts

        self._sample = np.zeros((3, model.nq))
        self.q, (self.v, self.tau) = self._sample[0], self._sample[1:, -model.nv :]
        self.q[:] = model.neutral()
        self._observer = np.zeros((3, model.nv))
        self.residual = self._observer[momentum.RESIDUAL]
        self._tare: Array | None = None
        self._terms = drive_terms(model, settings)
        self._joints = JointAssembler(model, settings, self.faults)
        self._timeline = Timeline(settings.timeout, self.faults)
        self._base = BaseTracker(model, settings, self.faults) if model.floating_base else None
        self._at_rest = (0.0,) * 6 + settings.gravity
        self._differentiator = None
        if settings.velocity_filter:
            self._differentiator = Differentiator(model, settings.velocity_filter, settings.timeout)
        self._locator = HitLocator(self.dynamics, self.contacts)
        self._pending: deque[tuple[int, int, Array | None]] = deque()
        self._wait = settings.base_wait * SECOND
        self._stamped_zero: set[tuple[str, ...] | None] = set()
        self._newest = 0
        self._idle_since: int | None = None
        self._assemble, self._step = assemble.unchecked, momentum.step.unchecked

    def add_joints(self, stamp: int, names: tuple[str, ...], values: Array, sent: int = 0) -> None:
        """`values` is as from `joint_values`. `sent` stands in for stamps that stay zero."""
        time = stamp if stamp and not self._stamped_zero else self._time_of(names, stamp, sent)
        is_sample, state = self._joints.take(time, names, values)
        if not is_sample:
            return
        self._newest = time
        if self._pending or (self._base and self._base.is_worth_waiting(time)):
            self._pending.append((stamp, time, state))
            self._release()
        else:
            self._estimate(stamp, time, state)

    def add_imu(self, stamp: int, frame: str, reading: Sequence[float], sent: int = 0) -> None:
        if self._base and self.settings.base == "imu":
            self._base.add_imu(self._base_time(stamp, sent), frame, reading)
            self._release()

    def add_odometry(self, stamp: int, frame: str, reading: Sequence[float], sent: int = 0) -> None:
        if self._base and self.settings.base == "odometry":
            self._base.add_odometry(self._base_time(stamp, sent), frame, reading)
            self._release()

    @property
    def is_waiting(self) -> bool:
        """Whether a joint sample waits for the base's sensor."""
        return bool(self._pending)

    def flush(self) -> None:
        """Stop waiting for the base's sensor."""
        while self._pending:
            self._estimate(*self._pending.popleft())

    def reset(self) -> None:
        """Restart the observer, and forget the tare."""
        self._tare = None
        self.level = min(self.level, CORIOLIS)
        self._timeline.forget()

    def tare(self) -> None:
        """Take the present residual as bias."""
        self._tare = self.residual + (0.0 if self._tare is None else self._tare)
        self.residual[:] = 0.0
        self.contacts.reset()

    def tune(self, settings: Settings) -> bool:
        """Take new settings without a restart. False, with no change, if they need a new model."""
        if _structure(settings) != _structure(self.settings):
            return False
        build_model(self.description, settings)
        self.settings = settings
        self._terms = drive_terms(self.model, settings)
        self.contacts.tune(settings)
        return True

    def locate_hit(self) -> Hit:
        return self._locator.locate(self.q, self.residual)

    def _time_of(self, stream: tuple[str, ...] | None, stamp: int, sent: int) -> int:
        """A first zero is a time like any other; a second shows that the driver does not stamp."""
        if stamp:
            self._stamped_zero.discard(stream)
            return stamp
        if stream not in self._stamped_zero or not sent:
            if len(self._stamped_zero) < _MOST_PENDING:
                self._stamped_zero.add(stream)
            return 0
        self.faults.report(
            "zero stamp",
            "A driver leaves its stamps at zero, so the times of sending stand in. "
            "They jitter: make the driver stamp its messages.",
        )
        return sent

    def _base_time(self, stamp: int, sent: int) -> int:
        if stamp and not self._stamped_zero:
            return stamp
        time = self._time_of(None, stamp, sent)
        # Stamped joints may run on another clock than the one that times the sending.
        return self._newest if time != stamp and abs(time - self._newest) > SECOND else time

    def _release(self) -> None:
        """Estimate the samples for which the base's state is known, or is no longer awaited."""
        pending, base = self._pending, self._base
        while pending and base:
            time = pending[0][1]
            has_time = abs(self._newest - time) < self._wait and len(pending) < _MOST_PENDING
            if has_time and base.is_worth_waiting(time):
                return
            self._estimate(*pending.popleft())

    def _estimate(self, stamp: int, time: int, state: Array | None) -> None:
        self.stamp, self.time = stamp, time
        self.level = NOTHING if state is None else self._advance(time, state)
        self.sink(self)

    def _advance(self, time: int, state: Array) -> int:
        settling = self._differentiator and not self._differentiator.fill(time, state)
        base = self._base.at(time) if self._base else self._at_rest
        dynamics, names = self.dynamics, self.joint_names
        no_velocity, no_effort, idle = self._assemble(
            state, self._terms, len(names), base or self._at_rest, dynamics._table, self._sample
        )
        dynamics.update(self.q, self.v)
        self.position_stamp = self.stamp
        if base is None:
            return MASS
        if settling:
            self.faults.report("settling", "The differentiated velocity has not settled yet.")
            return GRAVITY
        if no_velocity != NONE_MISSING:
            cure = "C and the observer are off. Set 'velocity_filter' to differentiate position"
            self._report_missing("velocity", names[no_velocity], cure)
            return GRAVITY
        if no_effort != NONE_MISSING:
            cure = "the observer is off. If it has no sensor, add it to 'locked_joints'"
            self._report_missing("effort", names[no_effort], cure)
            return CORIOLIS

        dt = self.dt = self._timeline.advance(time)
        if dt == UNUSABLE:
            return CORIOLIS
        if dt == RESTART:
            self.residual[:] = 0.0
            self.contacts.reset()
        if dt >= RESEED or dt == RESTART:
            tau = self.tau if self._tare is None else self.tau + self._tare
            gain = self.settings.gain
            self._step(dynamics._reduced, self.v, tau, self._observer, max(dt, 0.0), gain)
        if dt > 0.0:
            self.contacts.update(self.residual, dt)
        if idle:
            return self._level_when_idle(time)
        self._idle_since = None
        return CONTACTS

    def _level_when_idle(self, time: int) -> int:
        """A driver that fills in zero efforts would make the robot's own weight a contact."""
        joints = slice(-len(self.joint_names), None)
        loaded = (np.abs(self.dynamics.g[joints]) > 0.1 * self.contacts.thresholds[joints]).any()
        if self._idle_since is None or not loaded:
            self._idle_since = time
        doubtful = loaded and (self.contacts.collision or self.contacts.in_contact.any())
        if doubtful or abs(time - self._idle_since) > _IDLE_WARNING:
            self.faults.report(
                "zero effort",
                "Every effort is exactly zero although gravity loads the joints, so no contact "
                "is reported. Check that the driver measures effort.",
            )
        return RESIDUAL if doubtful else CONTACTS

    def _report_missing(self, quantity: str, joint: str, cure: str) -> None:
        self.faults.report(
            f"no {quantity}",
            f"The {quantity} of '{joint}' is NaN or late, or its array is empty or of the "
            f"wrong length, so {cure}.",
        )


def _structure(settings: Settings) -> Settings:
    """The settings less those that may change while the observer runs."""
    fixed = {
        name: JointSettings(armature=terms.armature, locked_position=terms.locked_position)
        for name, terms in settings.joints.items()
        if terms.armature or terms.locked_position
    }
    return replace(settings, joints=fixed, **{name: getattr(Settings, name) for name in _TUNABLE})
