"""Plots of estimates, as image files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._model.geometry import Array
from .files import replacing

_MOST_POINTS = 4000
_ESTIMATE, _TRUTH = "#d9480f", "#343a40"


class Envelope:
    """The extremes of some curves over a bounded number of spans, so that peaks survive."""

    def __init__(self, curves: int) -> None:
        self._spans = np.empty((0, 2, 1 + curves))  # least and greatest of time and each curve
        self._rows_per_span = 1

    def add(self, times: Array, values: Array) -> None:
        rows = np.column_stack([times, values])
        spans = _merged(np.stack([rows, rows], axis=1), self._rows_per_span)
        self._spans = np.concatenate([self._spans, spans])
        if len(self._spans) > _MOST_POINTS:
            self._spans = _merged(self._spans, 2)
            self._rows_per_span *= 2

    def points(self) -> tuple[Array, Array]:
        rows = self._spans.reshape(-1, self._spans.shape[2])
        return rows[:, 0], rows[:, 1:]


def _merged(spans: Array, factor: int) -> Array:
    starts = np.arange(0, len(spans), factor)
    least, greatest = np.fmin.reduceat(spans[:, 0], starts), np.fmax.reduceat(spans[:, 1], starts)
    return np.stack([least, greatest], axis=1)


def plot_replay(
    path: Path, envelope: Envelope, joints: Sequence[str], frames: Sequence[str]
) -> None:
    times, values = envelope.points()
    panels = [(joints, values[:, : len(joints)], "residual (N m or N)")]
    if frames:
        panels.append((frames, values[:, len(joints) :], "contact force (N)"))
    figure, axes = _stack(len(panels), 3.5)
    for panel, (names, curves, label) in zip(axes, panels, strict=True):
        for name, curve in zip(names, curves.T, strict=True):
            panel.plot(times, curve, linewidth=0.7, label=name)
        panel.set_ylabel(label)
        panel.legend(
            loc="upper left", bbox_to_anchor=(1.0, 1.0), fontsize=7, ncol=1 + len(names) // 20
        )
    _save(figure, path)


def plot_against_truth(
    path: Path, title: str, names: Sequence[str], times: Array, true: Array, estimated: Array
) -> None:
    """One panel for each name. The curves are the columns of `true` and `estimated`."""
    figure, axes = _stack(len(names), 1.15)
    for index, (panel, name) in enumerate(zip(axes, names, strict=True)):
        panel.plot(times, true[:, index], color=_TRUTH, linewidth=2.2, label="simulator's truth")
        panel.plot(times, estimated[:, index], color=_ESTIMATE, linewidth=0.8, label="observer")
        panel.set_ylabel(name, rotation=0, horizontalalignment="right", verticalalignment="center")
    axes[0].set_title(title, loc="left", fontsize=10)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1.0, 0.98), ncol=2, frameon=False)
    _save(figure, path)


def _stack(panels: int, height: float) -> tuple[Any, Any]:
    figure = Figure(figsize=(10.0, 1.0 + height * panels), constrained_layout=True)
    axes = figure.subplots(panels, sharex=True, squeeze=False)[:, 0]
    axes[-1].set_xlabel("time (s)")
    return figure, axes


def _save(figure: Any, path: Path) -> None:
    with replacing(path, "wb") as file:
        figure.savefig(file, format=path.suffix[1:] or "png", dpi=100)
