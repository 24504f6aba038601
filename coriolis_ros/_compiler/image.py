"""Carries the numbers of some states over to a twin, which may live in another process."""

from __future__ import annotations

from itertools import accumulate, pairwise


class Image:
    """Takes lists from `State.storage`. Saving or loading takes a few microseconds."""

    def __init__(self, *storages: list[memoryview]) -> None:
        self._pieces = [piece for storage in storages for piece in storage]
        self.sizes = list(map(len, self._pieces))
        self._places = [slice(*ends) for ends in pairwise(accumulate(self.sizes, initial=0))]

    def save(self) -> bytes:
        return b"".join(self._pieces)

    def load(self, saved: bytes) -> None:
        for piece, place in zip(self._pieces, self._places, strict=True):
            piece[:] = saved[place]
