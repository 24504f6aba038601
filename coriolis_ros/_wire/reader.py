"""The one decoder of messages of any type, for the node and for bags."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._compiler.given import Given, bytes_of, float32_at, float_at
from .._compiler.jit import inline, kernel
from .._compiler.state import Bytes, Floats, Floats2, Ints, State
from .layouts import Label, Layout, Place

_ABSENT, _FLOAT64, _FLOAT32, _SIGNED, _UNSIGNED = range(5)
_KINDS = {"f8": _FLOAT64, "f4": _FLOAT32, "i": _SIGNED, "u": _UNSIGNED}
_LATEST = 2.0**62  # ns, which fit an integer


class Numbers(State):
    """Some places in a message."""

    offsets: Ints
    kinds: Ints
    sizes: Ints  # in bytes
    factors: Floats

    def __init__(self, places: Sequence[Place | None]) -> None:
        self.offsets, self.kinds, self.sizes = np.zeros((3, len(places)), int)
        self.factors = np.ones(len(places))
        for k, place in enumerate(places):
            if place:
                code = place.dtype.lstrip("<")
                self.offsets[k], self.factors[k] = place.offset, place.factor
                self.kinds[k], self.sizes[k] = _KINDS.get(code) or _KINDS[code[0]], int(code[1])


class Decoder(State):
    """For the messages of one layout."""

    numbers: Numbers
    clock: Numbers
    marks: Ints
    example: Bytes
    mask: Bytes  # 255 on the bytes that are fixed
    values: Floats  # of the last message: all its parts, end to end
    stamp: int

    def __init__(self, layout: Layout) -> None:
        places = [place for part in layout.parts.values() for place in part]
        self.numbers, self.clock = Numbers(places), Numbers(layout.clock)
        self.marks, self.values = np.array(layout.marks, int), np.zeros(len(places))
        self.example = np.frombuffer(layout.example, np.uint8).copy()
        self.mask = np.zeros_like(self.example)
        self.mask[layout.fixed] = 255


@inline
def _integer(numbers: Numbers, k: int, raw: Bytes) -> int:
    value, size = 0, numbers.sizes[k]
    for byte in range(size):
        value |= int(np.int64(raw[numbers.offsets[k] + byte])) << 8 * byte
    spare = 64 - 8 * size if numbers.kinds[k] == _SIGNED else 0
    return value << spare >> spare


@inline
def _real(numbers: Numbers, k: int, raw: Bytes) -> float:
    kind, at = numbers.kinds[k], numbers.offsets[k]
    if kind == _FLOAT64:
        return numbers.factors[k] * float_at(raw, at)
    if kind == _FLOAT32:
        return numbers.factors[k] * float32_at(raw, at)
    return math.nan if kind == _ABSENT else numbers.factors[k] * _integer(numbers, k, raw)


@inline
def _stamp(clock: Numbers, raw: Bytes) -> int:
    stamp = 0
    for k in range(len(clock.kinds)):
        if clock.kinds[k] >= _SIGNED:
            stamp += int(clock.factors[k]) * _integer(clock, k, raw)
        elif abs(_real(clock, k, raw)) < _LATEST:
            stamp += round(_real(clock, k, raw))
    return stamp


@inline
def decode(decoder: Decoder, raw: Bytes, sent: int) -> bool:
    """False for bytes of another layout."""
    example, mask, differs = decoder.example, decoder.mask, np.uint8(0)
    if len(raw) != len(example):
        return False
    for k in range(len(raw)):
        differs = np.uint8(differs | (raw[k] ^ example[k]) & mask[k])
    if differs:
        return False
    is_measured = True
    for k in range(len(decoder.marks)):
        is_measured &= float_at(raw, decoder.marks[k]) != -1.0
    for k in range(len(decoder.values)):
        decoder.values[k] = _real(decoder.numbers, k, raw) if is_measured else math.nan
    decoder.stamp = _stamp(decoder.clock, raw) if len(decoder.clock.kinds) else sent
    return True


@kernel
def _decode_all(
    decoder: Decoder, joined: Given, ends: Ints, which: Ints, stamps: Ints, values: Floats2
) -> int:
    """Moves those that fit to the front of `which`, in order, and returns how many they are.

    `ends` starts with a zero. `stamps` is by message, and comes in as the times of sending.
    """
    raw, count = bytes_of(joined), 0
    for k in range(len(which)):
        message = which[k]
        if decode(decoder, raw[ends[message] : ends[message + 1]], stamps[message]):
            stamps[message], which[count], which[k] = decoder.stamp, message, which[count]
            for column in range(len(decoder.values)):
                values[count, column] = decoder.values[column]
            count += 1
    return count


class Piece(NamedTuple):
    """What some messages of one layout hold of the joints, or of the base's sensor."""

    label: Label
    which: Ints  # of the messages
    stamps: Ints
    values: Floats2
    is_counted: bool


def decode_many(
    messages: Sequence[bytes], sent: Ints, layout_of: Callable[[bytes], Layout]
) -> Iterator[Piece]:
    joined, ends = b"".join(messages), np.cumsum([0, *map(len, messages)])
    left, stamps = np.arange(len(messages)), sent.copy()
    while len(left):
        layout = layout_of(bytes(messages[left[0]]))
        decoder = Decoder(layout)
        values = np.empty((len(left), len(decoder.values)))
        count = _decode_all.unchecked(decoder, joined, ends, left, stamps, values)
        which, left, start = left[:count], np.sort(left[count:]), 0
        for label, places in layout.parts.items():
            own, start = values[:count, start : start + len(places)], start + len(places)
            yield Piece(label, which, stamps[which], own, layout.is_counted)
