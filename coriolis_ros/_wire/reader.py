"""Decodes messages by their layouts: one at a time in compiled code, or many at once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._compiler.given import Given, bytes_of, float_at, int32_at
from .._compiler.jit import inline
from .._compiler.state import Bytes, Floats, Floats2, Ints, State
from .layouts import ABSENT, STAMP_AT, Layout, parse

_SECOND = 10**9


class Decoder(State):
    """For the messages of one layout."""

    offsets: Ints
    marks: Ints
    example: Bytes
    mask: Bytes  # 255 on the bytes that are fixed
    values: Floats  # of the last message
    stamp: int
    source: int  # whatever its user calls that layout

    def __init__(self, layout: Layout, source: int) -> None:
        self.offsets, self.marks, self.source = layout.offsets, layout.marks, source
        self.example = np.frombuffer(layout.example, np.uint8).copy()
        self.mask, self.values = np.zeros_like(self.example), np.zeros(len(layout.offsets))
        self.mask[layout.fixed] = 255


@inline
def decode(decoder: Decoder, message: Given) -> bool:
    """False for bytes of another layout."""
    raw, example, mask, differs = bytes_of(message), decoder.example, decoder.mask, 0
    if len(raw) != len(example):
        return False
    for k in range(len(raw)):
        differs |= (raw[k] ^ example[k]) & mask[k]
    if differs:
        return False
    is_measured = True
    for k in range(len(decoder.marks)):
        is_measured &= float_at(raw, decoder.marks[k]) != -1.0
    for k in range(len(decoder.values)):
        at = decoder.offsets[k]
        decoder.values[k] = float_at(raw, at) if is_measured and at != ABSENT else math.nan
    decoder.stamp = int32_at(raw, STAMP_AT) * _SECOND + (int32_at(raw, STAMP_AT + 4) & 0xFFFFFFFF)
    return True


def decode_many(
    messages: Sequence[bytes], kind: str, is_cdr: bool
) -> Iterator[tuple[Layout | None, Ints, Ints, Floats2]]:
    """For each layout: which messages have it, their stamps and their values.

    The layout is None for a message that cannot be read here.
    """
    for which, rows in rows_by_size(messages):
        while len(rows):
            try:
                layout = parse(rows[0].tobytes(), kind, is_cdr)
            except ValueError:
                yield None, which[:1], which[:0], np.zeros((0, 0))
                rows, which = rows[1:], which[1:]
                continue
            fits = (rows[:, layout.fixed] == rows[0, layout.fixed]).all(axis=1)
            yield layout, which[fits], *_numbers(rows if fits.all() else rows[fits], layout, is_cdr)
            rows, which = rows[~fits], which[~fits]


def rows_by_size(messages: Sequence[bytes]) -> Iterator[tuple[Ints, Bytes]]:
    """For each size: which messages have it, and their bytes, a row each."""
    sizes = np.fromiter(map(len, messages), int, len(messages))
    for size in np.unique(sizes).tolist():
        which = np.flatnonzero(sizes == size)
        same = messages if len(which) == len(sizes) else [messages[k] for k in which.tolist()]
        yield which, np.frombuffer(b"".join(same), np.uint8).reshape(len(which), size)


def at_each_byte(rows: Bytes, dtype: str) -> np.ndarray:  # type: ignore[type-arg]
    """The number that starts at each byte of each row."""
    shape = len(rows), max(rows.shape[1] - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray(shape, dtype, rows, 0, (rows.shape[1], 1))


def _numbers(rows: Bytes, layout: Layout, is_cdr: bool) -> tuple[Ints, Floats2]:
    seconds = at_each_byte(rows, "<i4" if is_cdr else "<u4")[:, STAMP_AT].astype(int)
    values = np.ascontiguousarray(at_each_byte(rows, "<f8")[:, layout.offsets])
    values[:, layout.offsets == ABSENT] = np.nan
    values[(at_each_byte(rows, "<f8")[:, layout.marks] == -1.0).any(axis=1)] = np.nan
    return seconds * _SECOND + at_each_byte(rows, "<u4")[:, STAMP_AT + 4], values
