"""The recent blocks as smooth windows, in which velocity's noise has mostly cancelled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.recent import Blocks
from .._model.geometry import Array, Mask
from .._settings.settings import Settings

WINDOW = 0.2  # s. Longer ones would blur a posture, and shorter ones keep more noise.
_FEWEST_BLOCKS = 3  # of a window
# Within these of a joint's state, a model's error is much the same.
_SAME_POSTURE = 0.25  # rad or m
_SAME_LOAD = 0.2  # of its RMS load
_SAME_EPISODE = 0.4  # of a window
_MOST_STATES = 20.0  # What is left after a fit is error of the model, which more do not average.


class Readings(NamedTuple):
    """Means over each window: (n, joints), or (n,) for those of one number."""

    time: Array  # s at its middle, counting the blocks' seconds
    position: Array
    velocity: Array
    acceleration: Array
    direction: Array  # of the motion, from -1 to 1
    effort: Array  # as reported, times `effort_scale`
    residual: Array
    gravity: Array  # (n, 3)
    episode: Array  # the share of the window that lies in the episode to be explained

    def where(self, chosen: Mask | slice) -> Readings:
        return Readings(*(each[chosen] for each in self))


def readings_of(
    blocks: Blocks, settings: Settings, episode: Array, most: int, window: float = WINDOW
) -> Readings:
    """At most so many, evenly spread. `episode` is 0 or 1 for each block."""
    count, joints = blocks.position.shape
    size = max(round(window / np.median(blocks.seconds)), _FEWEST_BLOCKS) if count else 1
    breaks = np.cumsum(blocks.is_joined == 0.0)
    starts = np.flatnonzero(breaks[size:] == breaks[:-size])  # the block before each window
    starts = starts[:: max(size // 2, -(-len(starts) // most), 1)]
    inside = starts[:, None] + np.arange(1, size + 1)
    shares = np.hanning(size + 2)[1:-1] * blocks.seconds[inside]
    shares /= shares.sum(axis=1, keepdims=True)

    def mean(values: Array) -> Array:
        return np.einsum("wb,wb...->w...", shares, values)

    def between_ends(values: Array) -> Array:
        return mean(0.5 * (values[inside] + values[inside - 1]))

    velocity = blocks.velocity
    # Unwrapped within each window, and then put back where the driver has it.
    path = np.unwrap(blocks.position, axis=0)
    return Readings(
        time=mean(np.cumsum(blocks.seconds)[inside]),
        position=between_ends(path) + (blocks.position - path)[starts],
        velocity=between_ends(velocity),
        acceleration=mean((velocity[inside] - velocity[inside - 1]) / blocks.seconds[inside, None]),
        direction=between_ends(np.tanh(velocity / settings.coulomb_velocity)),
        effort=mean(blocks.effort[inside, -joints:]),
        residual=mean(blocks.residual[inside, -joints:]),
        gravity=between_ends(blocks.gravity),
        episode=mean(episode[inside]),
    )


def novelty(readings: Readings, loads: Array) -> Array:
    """(n, joints) weights. A joint's sum to the number of its states: a long rest counts as one."""
    weights = np.empty(loads.shape)
    sizes = np.sqrt(np.mean(loads**2, axis=0))
    for j, size in enumerate(sizes + _SAME_LOAD * sizes.mean() + np.finfo(float).tiny):
        states = np.column_stack(
            [
                readings.position[:, j] / _SAME_POSTURE,
                loads[:, j] / (_SAME_LOAD * size),
                readings.direction[:, j],
                readings.episode / _SAME_EPISODE,
            ]
        )
        distances = ((states[:, None] - states) ** 2).sum(axis=2)
        weights[:, j] = 1.0 / np.exp(-0.5 * distances).sum(axis=1)
    return np.asarray(weights * np.minimum(1.0, _MOST_STATES / weights.sum(axis=0)))
