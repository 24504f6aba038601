"""Publishers that send bytes, and do nothing while nobody listens."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.serialization import deserialize_message, serialize_message

from .._streams.periods import SECOND
from .._wire.layouts import AFTER_STAMP, STAMP, STAMP_AT
from .loop import Loop, raw_sender
from .messages import stamped

Sender = Callable[[int], None]  # of a stamp
_LENGTH = struct.Struct("<I")


class Template:
    """rclpy's own serialization of a message, into which new numbers are patched.

    `build` makes the message from arrays like the examples, in their order: of float64, or flags
    of uint8. Unless the patched bytes prove to be just what it makes, it builds every message.
    """

    def __init__(self, build: Callable[..., Any], *examples: NDArray[Any]) -> None:
        self._build = build
        random = np.random.default_rng(0)
        markers = [_like(x, random.random(x.shape), True) for x in examples]
        message = build(*markers)
        self.kind, self._is_stamped = type(message), hasattr(message, "header")
        rest = serialize_message(message)
        self._encapsulation = rest[:STAMP_AT]
        rest = rest[AFTER_STAMP if self._is_stamped else STAMP_AT :]
        self._between = []
        for marker in markers:
            # Flags are found by the length that comes before them.
            length = _LENGTH.pack(marker.size) * (marker.dtype == np.uint8)
            start = rest.find(length + marker.tobytes()) + len(length)
            self._between.append(rest[:start])
            rest = rest[start + marker.nbytes :]
        self._tail, self.is_patched = rest, True
        trial, stamp = [_like(x, random.random(x.shape), False) for x in examples], SECOND + 1
        try:
            patched = deserialize_message(self.render(stamp, *trial), self.kind)
            self.is_patched = patched == self._message(stamp, trial)
        except RuntimeError:
            self.is_patched = False

    def render(self, stamp: int, *arrays: NDArray[Any]) -> bytes:
        if not self.is_patched:
            return bytes(serialize_message(self._message(stamp, arrays)))
        return b"".join(self._parts(stamp, [array.tobytes() for array in arrays]))

    def sender(self, send: Callable[[bytes], None], *arrays: NDArray[Any]) -> Sender:
        """Sends the present content of the arrays, with the least work that Python can do."""
        if not self.is_patched:
            return lambda stamp: send(self.render(stamp, *arrays))
        parts = self._parts(0, [array.reshape(-1).data for array in arrays])
        join, pack = b"".join, STAMP.pack
        if not self._is_stamped:
            return lambda _: send(join(parts))

        def send_stamped(stamp: int) -> None:
            parts[1] = pack(*divmod(stamp, SECOND))
            send(join(parts))

        return send_stamped

    def _parts(self, stamp: int, numbers: Sequence[Any]) -> list[Any]:
        parts = [self._encapsulation, STAMP.pack(*divmod(stamp, SECOND)) * self._is_stamped]
        for pair in zip(self._between, numbers, strict=True):
            parts += pair
        return [*parts, self._tail]

    def _message(self, stamp: int, arrays: Sequence[NDArray[Any]]) -> Any:
        message = self._build(*arrays)
        return stamped(message, stamp) if self._is_stamped else message


def _like(example: NDArray[Any], numbers: Any, flag: bool) -> NDArray[Any]:
    return np.full(example.shape, flag if example.dtype == np.uint8 else numbers, example.dtype)


class Outlet:
    """Callers test `wanted` before they do any work for it."""

    def __init__(self, publisher: Any, template: Template | None) -> None:
        self.publisher, self._template, self.send_raw = publisher, template, raw_sender(publisher)
        self.wanted = False

    def send(self, *values: Any) -> None:
        """A message or, with a template, a stamp and the arrays."""
        if self._template:
            self.send_raw(self._template.render(*values))
        else:
            self.publisher.publish(*values)


class Outlets:
    """A group of outlets that are polled, and closed, together."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._all: list[Outlet] = []

    def numbers(self, topic: str, build: Callable[..., Any], *shapes: Sequence[int]) -> Outlet:
        template = Template(build, *map(np.zeros, shapes))
        return self.add(template.kind, topic, template)

    def add(self, kind: Any, topic: str, template: Template | None = None) -> Outlet:
        self._all.append(Outlet(self._loop.publisher(kind, topic), template))
        return self._all[-1]

    def poll(self) -> bool:
        """Whether any `wanted` has changed."""
        has_changed = False
        for outlet in self._all:
            if outlet.wanted != (outlet.publisher.get_subscription_count() > 0):
                outlet.wanted, has_changed = not outlet.wanted, True
        return has_changed

    def close(self) -> None:
        while self._all:
            self._loop.release(self._all.pop().publisher)
