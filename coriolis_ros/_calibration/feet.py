"""The gain and the contact threshold of a legged robot, chosen without any truth.

With hindsight, a foot's force can be smoothed without delay. That stands in for the truth.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._estimation.verdicts import SUPPORT_ERROR
from .._model.geometry import Array, Mask
from .._settings.settings import Settings
from .samples import Samples

_GAINS = (1000.0, 600.0, 300.0, 150.0)  # Of equals, the first wins: its forces are the least late.
_FASTEST = 1.5  # of the sampling rate. A higher gain adds only noise.
_SHARES = (0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.13)  # of the weight
_SMOOTHING = 0.012  # s
_LIGHTEST = 0.035  # of the weight: what counts as a contact
_SOME = 40_000  # samples
_WORTHWHILE = 0.0005  # of all states


class Hindsight:
    def __init__(self, samples: Samples, settings: Settings, weight: float) -> None:
        self._samples, self._weight = samples, weight
        lag = max(-settings.effort_lag, 0.0)  # by which the estimate waits for the velocity
        upward = self._support(replace(settings, gain=1e4))[:, :, 0]
        half, delay = (round(t / samples.period) for t in (0.5 * _SMOOTHING, lag))
        window = np.hanning(2 * half + 3)[1:-1]
        smooth = np.column_stack(
            [np.convolve(force, window / window.sum(), "same") for force in upward.T]
        )
        smooth = np.r_[smooth[delay:], np.repeat(smooth[-1:], delay, axis=0)]
        pulls = -smooth[smooth < 0.0]  # The floor cannot pull, so these show the error.
        least = max(_LIGHTEST * weight, 2.0 * np.median(pulls) if len(pulls) else 0.0)
        self.touches: Mask = smooth > least
        self.swings = bool((~self.touches).mean() > 0.02 and self.touches.mean() > 0.02)

    def agreement(self, settings: Settings, fold: int) -> float:
        runs = list(self._samples.run(settings, "in_contact", most=_SOME))
        states, time = (
            np.concatenate([run[name] for run in runs]) for name in ("in_contact", "time")
        )
        return float(((states > 0.0) == self.touches)[self._samples.fold(time) == fold].mean())

    def choose(self, settings: Settings, may_choose_gain: bool) -> Settings:
        """Making up for a late velocity delays the effort, and with it every lift-off."""
        best, chosen = 0.0, settings
        useful = [gain for gain in _GAINS if gain * self._samples.period <= _FASTEST]
        gains = (useful or [_GAINS[-1]]) if may_choose_gain else [settings.gain]
        shares = (0.0, 0.5) if settings.effort_lag < 0.0 else (1.0,)
        for gain, share in itertools.product(gains, shares):
            trial = replace(settings, gain=gain, effort_lag=share * settings.effort_lag)
            agreement, start, end = max(self._scores(trial))
            if agreement > best + _WORTHWHILE:
                best = agreement
                chosen = replace(
                    trial, support_threshold=start, support_release=end, contact_threshold=0.0
                )
        return chosen

    def _scores(self, settings: Settings) -> Iterator[tuple[float, float, float]]:
        upward, error = np.moveaxis(self._support(settings), 2, 0)
        numbers, error = np.arange(len(upward))[:, None], SUPPORT_ERROR * error
        levels = [float(f"{share * self._weight:.3g}") for share in _SHARES]
        last_above = [np.maximum.accumulate((upward > x + error) * numbers) for x in levels]
        error = settings.release_ratio * error
        last_below = [np.maximum.accumulate((upward <= x + error) * numbers) for x in levels]
        for end, start in itertools.combinations(range(len(levels)), 2):
            if levels[end] < 0.5 * levels[start]:  # A small error would then hold a foot down.
                continue
            states = last_above[start] > last_below[end]
            yield float((states == self.touches).mean()), levels[start], levels[end]

    def _support(self, settings: Settings) -> Array:
        runs = self._samples.run(settings, "support", most=_SOME)
        return np.concatenate([run["support"] for run in runs])
