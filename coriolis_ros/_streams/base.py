"""The motion of a floating base, from an IMU or from odometry, at the time of a joint sample."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._api.model import Model
from .._model.description import unknown_name
from .._model.geometry import Array, rotation_from_quaternion, skew
from .._settings.settings import Settings, SettingsError
from .faults import Faults
from .timeline import SECOND, Cadence

# Nine floats along the base's axes: its linear and angular velocity, and gravity. Nothing else of
# its pose enters the equations of motion.
BaseState: TypeAlias = tuple[float, ...]
_LARGEST = 1e5
_HISTORY = 4096


class BaseTracker:
    """Keeps the recent states of the base, and interpolates between them."""

    def __init__(self, model: Model, settings: Settings, faults: Faults) -> None:
        self._model, self._settings, self._faults = model, settings, faults
        self._sensor = "IMU" if settings.base == "imu" else "odometry"
        self._timeout = settings.timeout * SECOND
        self._cadence = Cadence(self._timeout)
        self._history: deque[tuple[int, BaseState]] = deque(maxlen=_HISTORY)
        self._mounts: dict[str, Array] = {}
        self._imu_frame: str | None = None
        self._imu_rows: list[list[float]] = []
        if settings.base == "imu" and settings.imu_frame:
            self._mount(settings.imu_frame)

    def add_imu(self, stamp: int, frame: str, reading: Sequence[float]) -> None:
        """`reading` is angular velocity, then linear acceleration, along the IMU's axes.

        In the frame that travels with the IMU's origin and does not rotate, that point is at rest
        and gravity is minus the accelerometer's reading. No orientation or velocity is needed.
        """
        if not self._is_sane(reading) or (frame != self._imu_frame and not self._find_imu(frame)):
            return
        wx, wy, wz, ax, ay, az = reading
        (a, b, c, x), (d, e, f, y), (g, h, i, z) = self._imu_rows
        wx, wy, wz = a * wx + b * wy + c * wz, d * wx + e * wy + f * wz, g * wx + h * wy + i * wz
        linear = y * wz - z * wy, z * wx - x * wz, x * wy - y * wx  # -w x p
        gravity = -a * ax - b * ay - c * az, -d * ax - e * ay - f * az, -g * ax - h * ay - i * az
        self._append(stamp, (*linear, wx, wy, wz, *gravity))

    def add_odometry(self, stamp: int, frame: str, reading: Sequence[float]) -> None:
        """`reading` is the orientation (x, y, z, w), linear and angular velocity of `frame`."""
        if not self._is_sane(reading):
            return
        if math.hypot(*reading[:4]) < 1e-6:
            self._faults.report(
                "zero quaternion", "An odometry sample was dropped: its orientation is all zeros."
            )
            return
        if frame not in self._model._tree.frames:
            self._assume_base_link(frame, "Give the odometry a child_frame_id from the description")
            frame = self._model.base_link
        try:
            mount = self._mount(frame)
        except SettingsError as error:
            self._faults.report("bad base frame", str(error))
            return
        to_world = rotation_from_quaternion(reading[:4]) @ mount[:3, :3].T
        in_world = self._settings.odometry_twist_frame == "world"
        to_base = to_world.T if in_world else mount[:3, :3]
        angular = to_base @ reading[7:]
        linear = to_base @ reading[4:7] + skew(mount[:3, 3]) @ angular
        gravity = to_world.T @ self._settings.gravity
        self._append(stamp, (*linear.tolist(), *angular.tolist(), *gravity.tolist()))

    def is_worth_waiting(self, stamp: int) -> bool:
        """Whether a sample at or after `stamp` is yet to come from a sensor that is alive."""
        if not self._history:
            return True
        return 0 < stamp - self._history[-1][0] <= self._timeout

    def at(self, stamp: int) -> BaseState | None:
        """None, with the fault reported, if no sample is near enough in time."""
        history = self._history
        while len(history) > 2 and history[1][0] <= stamp:
            history.popleft()
        if not history:
            self._faults.report(
                "no base state",
                f"No usable {self._sensor} sample has come, so only H is known. "
                "Check the topic, or set 'base'.",
            )
            return None
        (before, first), (after, second) = history[0], history[1 if len(history) > 1 else 0]
        if stamp == after:
            return second
        if stamp == before:
            return first
        nearest, state = (before, first) if stamp - before < after - stamp else (after, second)
        patience, span = min(self._cadence.patience, self._timeout), after - before
        is_fresh = abs(stamp - nearest) <= min(self._cadence.freshness, patience)
        # Past the newest sample the line is continued, since a held velocity is a sudden stop.
        may_continue = is_fresh and stamp > after and span > 0.5 * self._cadence.period
        if 0 < span <= patience and (before < stamp < after or may_continue):
            share = (stamp - before) / span
            return tuple([a + share * (b - a) for a, b in zip(first, second, strict=True)])
        if is_fresh:
            return state
        self._faults.report(
            "stale base state",
            f"The {self._sensor} is stale: its stamps are {(nearest - stamp) / SECOND:+.3f} s from "
            "the joints', so only H is known. Check that it runs, on the same clock. "
            "If it is merely late, raise 'base_wait'.",
        )
        return None

    def _append(self, stamp: int, state: BaseState) -> None:
        history = self._history
        if history and stamp > history[-1][0]:
            self._cadence.note(stamp - history[-1][0])
        while history and stamp <= history[-1][0]:  # The clock went back.
            history.pop()
        history.append((stamp, state))

    def _is_sane(self, reading: Sequence[float]) -> bool:
        if math.hypot(*reading) < _LARGEST:
            return True
        self._faults.report(
            "absurd base state",
            f"An {self._sensor} sample was dropped: a value is absent, NaN or absurdly large.",
        )
        return False

    def _find_imu(self, frame: str) -> bool:
        link = self._settings.imu_frame or frame.lstrip("/")
        if not link:
            self._assume_base_link(frame, "Set 'imu_frame'")
        try:
            self._imu_rows = self._mount(link or self._model.base_link)[:3].tolist()
        except SettingsError as error:
            self._faults.report("bad base frame", str(error))
            return False
        self._imu_frame = frame
        return True

    def _assume_base_link(self, frame: str, cure: str) -> None:
        if not self._faults.counts["assumed base frame"]:
            self._faults.report(
                "assumed base frame",
                f"The {self._sensor}'s frame '{frame}' is not a link, so it is taken to be "
                f"'{self._model.base_link}'. {cure} if that is wrong.",
            )

    def _mount(self, link: str) -> Array:
        """(4, 4): a sensor's link in the base link's frame."""
        if link not in self._mounts:
            frames = self._model._tree.frames
            base = frames[self._model.base_link]
            on_base = [name for name, frame in frames.items() if frame.body == base.body]
            if link not in on_base:
                cure = "Set 'imu_frame'." if self._sensor == "IMU" else "Mend its child_frame_id."
                raise SettingsError(
                    f"The {self._sensor} must be fixed to the base. "
                    f"{unknown_name('link on the base called', link, on_base)} {cure}"
                )
            self._mounts[link] = np.linalg.inv(base.placement) @ frames[link].placement
        return self._mounts[link]
