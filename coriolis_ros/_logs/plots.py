"""Plots of estimates, as image files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline
from .files import PLOT_MARK, replacing

_EXIF_SOFTWARE = 305
_MOST_POINTS, _MOST_PANELS = 4000, 80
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


class ReplayPlot:
    """Each row of the residual within its thresholds, and each contact's force."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._parts, self._rows = pipeline.parts, pipeline.tree.coordinates
        self._frames = pipeline.settings.contact_frames
        self._envelope = Envelope(4 * len(self._rows) + 2 * len(self._frames) + 2)

    def add(self, times: Array, records: Array) -> None:
        def part(name: str) -> Array:
            return self._parts(records, name)

        known = np.where(np.isnan(part("margin"))[:, None], np.nan, 0.0 * part("residual") + 1.0)
        bands = known[:, None] * part("thresholds") * [[1.0], [-1.0]]
        forces = np.linalg.norm(part("wrenches")[:, :, :3], axis=2)
        curves = part("residual"), known * part("unexplained"), bands[:, 0], bands[:, 1], forces
        flags = part("in_contact"), part("collision"), np.isnan(part("margin"))
        self._envelope.add(times, np.column_stack([*curves, *flags]))

    def save(self, path: Path) -> None:
        times, values = self._envelope.points()
        rows, frames = len(self._rows), len(self._frames)
        residual, rest, upper, lower, forces, touches, flags = np.hsplit(
            values, np.cumsum([rows] * 4 + [frames] * 2)
        )
        shown = range(min(rows, _MOST_PANELS))
        columns = 1 if len(shown) + frames <= 8 else 2 if len(shown) + frames <= 24 else 4
        height = -(-(len(shown) + frames) // columns)
        figure = Figure(figsize=(6.0 + 4.0 * columns, 1.0 + 1.25 * height), constrained_layout=True)
        axes = figure.subplots(height, columns, sharex=True, squeeze=False)
        panels = list(axes.T.ravel())
        for k, name in enumerate(self._frames):
            panels[k].plot(times, forces[:, k], color=_TRUTH, linewidth=0.7)
            _shade(panels[k], times, touches[:, k], "#2f9e44", "contact")
            panels[k].set_title(_as_text(f"{name}: force (N)"), loc="left", fontsize=8)
        for i, panel in zip(shown, panels[frames:], strict=False):
            panel.fill_between(
                times, lower[:, i], upper[:, i], color="#a5d8ff", lw=0, label="no collision within"
            )
            panel.plot(times, residual[:, i], color="#868e96", linewidth=0.5, label="residual")
            panel.plot(
                times, rest[:, i], color=_ESTIMATE, linewidth=0.7, label="not explained by contacts"
            )
            _shade(panel, times, flags[:, 0], "#e03131", "collision")
            _shade(panel, times, flags[:, 1], "#868e96", "state unknown")
            panel.set_title(_as_text(f"{self._rows[i]} (N m or N)"), loc="left", fontsize=8)
        for panel in panels[len(shown) + frames :]:
            panel.set_axis_off()
        for panel in axes[-1]:
            panel.set_xlabel("time (s)")
        handles = [h for k in {0, frames} for h in panels[k].get_legend_handles_labels()[0]]
        axes[0, -1].legend(handles=handles, loc="upper left", bbox_to_anchor=(1.0, 1.0), fontsize=7)
        _save(figure, path)


def check_format(path: Path) -> None:
    formats = Figure().canvas.get_supported_filetypes().keys() - {"pgf"}
    if (path.suffix[1:].lower() or "png") not in formats:
        raise ValueError(
            f"'{path}' does not name an image format. End it with one of {sorted(formats)}."
        )


def _shade(panel: Any, times: Array, flags: Array, colour: str, label: str) -> None:
    where = np.repeat(np.fmax(flags[::2], flags[1::2]) > 0.0, 2)
    full_height = panel.get_xaxis_transform()
    panel.fill_between(
        times, 0, 1, where=where, transform=full_height, color=colour, alpha=0.2, label=label
    )


def _as_text(name: str) -> str:
    return name.replace("$", r"\$")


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
    form = path.suffix[1:].lower() or "png"
    with replacing(path, "wb") as file:
        figure.savefig(file, format=form, dpi=100, **_marked(form))


def _marked(form: str) -> dict[str, Any]:
    """The options that sign the file, so that the next run may replace it."""
    if form in ("png", "pdf", "ps", "eps", "svg", "svgz"):
        return {"metadata": {"Creator": PLOT_MARK}}
    if form in ("raw", "rgba"):
        return {}
    exif = Image.Exif()
    exif[_EXIF_SOFTWARE] = PLOT_MARK
    return {"pil_kwargs": {"exif": exif.tobytes(), "comment": PLOT_MARK}}
