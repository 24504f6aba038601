"""Publishers that send bytes, and do nothing while nobody listens."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Bool

from .._model.geometry import Array
from .._streams.periods import SECOND
from .._wire.layouts import AFTER_STAMP, STAMP, STAMP_AT
from .loop import Loop, raw_sender
from .messages import stamped


class Template:
    """rclpy's own serialization of a message, into which new numbers are patched.

    `build` makes the message from arrays of the given shapes. Unless the patched bytes prove to
    deserialize to just what it makes, it is used for every message.
    """

    def __init__(self, build: Callable[..., Any], *shapes: Sequence[int]) -> None:
        self._build = build
        random = np.random.default_rng(0)
        markers, trial = ([np.asarray(random.random(shape)) for shape in shapes] for _ in range(2))
        message = build(*markers)
        self.kind, self._is_stamped = type(message), hasattr(message, "header")
        rest = serialize_message(message)
        self._encapsulation = rest[:STAMP_AT]
        rest = rest[AFTER_STAMP if self._is_stamped else STAMP_AT :]
        self._between = []
        for marker in markers:
            before, _, rest = rest.partition(marker.tobytes())
            self._between.append(before)
        self._tail = rest
        self.is_patched = True
        stamp = round(math.pi * SECOND)
        try:
            patched = deserialize_message(self.render(stamp, *trial), self.kind)
            self.is_patched = patched == self._message(stamp, trial)
        except RuntimeError:
            self.is_patched = False

    def render(self, stamp: int, *arrays: Array) -> bytes:
        if not self.is_patched:
            return bytes(serialize_message(self._message(stamp, arrays)))
        raw: bytes = self._encapsulation
        if self._is_stamped:
            raw += STAMP.pack(*divmod(stamp, SECOND))
        for before, array in zip(self._between, arrays, strict=True):
            raw += before + array.tobytes()
        return raw + bytes(self._tail)

    def sender(self, send: Callable[[bytes], None], array: Array) -> Callable[[int], None]:
        """Sends the present content of one array, with the least work that Python can do."""
        if not self.is_patched:
            return lambda stamp: send(self.render(stamp, array))
        head, middle, tail, join, pack = (
            self._encapsulation,
            self._between[0],
            self._tail,
            b"".join,
            STAMP.pack,
        )
        numbers = array.reshape(-1).data
        if self._is_stamped:
            return lambda at: send(join((head, pack(*divmod(at, SECOND)), middle, numbers, tail)))
        parts = head + middle, numbers, tail
        return lambda _: send(join(parts))

    def _message(self, stamp: int, arrays: Sequence[Array]) -> Any:
        message = self._build(*arrays)
        return stamped(message, stamp) if self._is_stamped else message


class Outlet:
    """Callers test `wanted` before they do any work for it."""

    def __init__(self, publisher: Any, render: Callable[..., Any] | Template | None) -> None:
        self.publisher, self._render, self._send_raw = publisher, render, raw_sender(publisher)
        self.wanted = False

    def send(self, *values: Any) -> None:
        render = self._render
        if render is None:
            self.publisher.publish(*values)
        else:
            self._send_raw((render.render if isinstance(render, Template) else render)(*values))

    def sender_of(self, array: Array) -> Callable[[int], None]:
        assert isinstance(self._render, Template)
        return self._render.sender(self._send_raw, array)


class Outlets:
    """A group of outlets that are polled, and closed, together."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._all: list[Outlet] = []

    def numbers(self, topic: str, build: Callable[..., Any], *shapes: Sequence[int]) -> Outlet:
        """Sends (stamp, *arrays)."""
        template = Template(build, *shapes)
        return self.add(template.kind, topic, template)

    def flag(self, topic: str) -> Outlet:
        """Sends (truth value)."""
        both = {value: serialize_message(Bool(data=value)) for value in (False, True)}
        return self.add(Bool, topic, both.__getitem__)

    def add(
        self, kind: Any, topic: str, render: Callable[..., Any] | Template | None = None
    ) -> Outlet:
        self._all.append(Outlet(self._loop.publisher(kind, topic), render))
        return self._all[-1]

    def poll(self) -> None:
        for outlet in self._all:
            outlet.wanted = outlet.publisher.get_subscription_count() > 0

    def close(self) -> None:
        for outlet in self._all:
            self._loop.node.destroy_publisher(outlet.publisher)
