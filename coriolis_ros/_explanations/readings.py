"""Blocks of samples as smooth windows, in which the velocity's noise has mostly cancelled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._estimation.recent import Blocks
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings

WINDOW = 0.2  # s. Longer ones would blur a posture, and shorter ones keep more noise.
_FEWEST_BLOCKS = 3  # of a window
# Within these of a joint's state, a model's error is much the same.
_SAME_POSTURE = 0.25  # rad or m
_SAME_LOAD = 0.2  # of its RMS load


class Readings(NamedTuple):
    """Means over each window, a row each."""

    time: Array  # s at its middle, counting the blocks' seconds
    q: Array
    v: Array
    acceleration: Array
    direction: Array  # of each motor's motion, from -1 to 1
    effort: Array  # as reported, times `effort_scale`
    effort_rate: Array
    residual: Array
    is_observed: Mask  # by row of the residual
    gravity: Array
    gravity_rate: Array
    may_stand: Mask  # by contact frame: whether it touches at all in the window, or beside it
    stands: Mask  # whether it does throughout
    episode: Array  # the share of the window that lies in the episode to be explained

    def where(self, chosen: NDArray[np.intp] | slice) -> Readings:
        return Readings._make(each[chosen] for each in self)

    def thinned(self, most: int) -> Readings:
        count = len(self.time)
        return self.where(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def readings_of(
    blocks: Blocks, tree: Tree, settings: Settings, episode: Array, window: float = WINDOW
) -> Readings:
    """The windows overlap by half. `episode` is 0 or 1 for each block."""
    count = len(blocks.seconds)
    size = max(round(window / np.median(blocks.seconds)), _FEWEST_BLOCKS) if count else 1
    breaks = np.cumsum(blocks.is_joined == 0.0)
    starts = np.flatnonzero(breaks[size:] == breaks[:-size])  # the block before each window
    starts = starts[:: max(size // 2, 1)]
    inside = starts[:, None] + np.arange(1, size + 1)
    seconds = blocks.seconds[inside]
    shares = np.hanning(size + 2)[1:-1] * seconds
    shares /= shares.sum(axis=1, keepdims=True)

    def mean(values: Array) -> Array:
        return np.einsum("wb,wb...->w...", shares, values)

    def between_ends(values: Array) -> Array:
        return mean(0.5 * (values[inside] + values[inside - 1]))

    def rate(values: Array) -> Array:
        return mean((values[inside] - values[inside - 1]) / seconds[:, :, None])

    # Unwrapped within each window, and then put back where the driver has it.
    path = np.unwrap(blocks.q, axis=0)
    after = np.minimum(inside + 1, count - 1)
    touches = blocks.in_contact[np.c_[starts, inside, after[:, -1]]] != 0.0
    return Readings(
        time=mean(np.cumsum(blocks.seconds)[inside]),
        q=between_ends(path) + (blocks.q - path)[starts],
        v=between_ends(blocks.v),
        acceleration=rate(blocks.v),
        direction=between_ends(np.tanh(blocks.v @ tree.to_motors().T / settings.coulomb_velocity)),
        effort=mean(blocks.effort[inside]),
        effort_rate=mean(
            0.5 * (blocks.effort[after] - blocks.effort[inside - 1]) / seconds[..., None]
        ),
        residual=mean(blocks.residual[inside]),
        is_observed=blocks.observed[inside].all(axis=1),
        gravity=between_ends(blocks.gravity),
        gravity_rate=rate(blocks.gravity),
        may_stand=touches.any(axis=1),
        stands=touches.all(axis=1),
        episode=mean(episode[inside]),
    )


def novelty(readings: Readings, loads: Array, is_known: Mask) -> Array:
    """(n, nv) weights. A row's sum to the number of its states, so a long rest counts as one."""
    weights, positions = np.zeros(loads.shape), readings.q[:, -loads.shape[1] :]
    sizes = np.sqrt(np.mean(loads**2, axis=0))
    for i, size in enumerate(sizes + _SAME_LOAD * sizes.mean() + np.finfo(float).tiny):
        states = np.column_stack(
            [
                positions[:, i] / _SAME_POSTURE,
                loads[:, i] / (_SAME_LOAD * size),
                readings.direction[:, i],
                2.0 * readings.episode,
            ]
        )[is_known[:, i]]
        distances = ((states[:, None] - states) ** 2).sum(axis=2)
        weights[is_known[:, i], i] = 1.0 / np.exp(-0.5 * distances).sum(axis=1)
    return weights
