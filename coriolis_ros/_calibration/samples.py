"""The trusted samples of some recordings, kept on disk and run again under other settings."""

from __future__ import annotations

import copy
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._estimation.recent import BLOCK, LENGTH, Blocks, Recent
from .._explanations.readings import WINDOW, Readings, readings_of
from .._logs.feeding import feed
from .._logs.log import Log, LogError
from .._model.description import Description
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._pipeline.flow import RECORDED
from .._pipeline.pipeline import Pipeline, Records, batch
from .._settings.settings import Settings
from .._streams.faults import RESIDUAL
from .._streams.sample import HOLD, RESTART

_STRETCH = 4096  # samples in memory at a time
_PARTS, _SHORTEST_PART = 25, 0.6  # of the time, and s. Every fifth part is held back from the fit.
_BLOCKS = 10  # of a reading
SHORTEST = 3.0  # s that can be fitted
_FEWEST_READINGS = 12
_UNNOTICED = 0.5  # s for which a signal may have been untrue before a check could tell
_STORED = "dt", "link", "sample"  # the parts of a record that repeat its step
Stretch = dict[str, Array]  # parts of the records, by name, and "time"


class Samples:
    """Their time counts the seconds that are kept, on through all recordings."""

    count: int
    duration: float  # s
    period: float  # s

    def __init__(
        self,
        logs: Sequence[Log],
        description: Description,
        settings: Settings,
        on_progress: Callable[[float], None],
    ) -> None:
        self.description, self.notes = description, list[str]()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it goes with this object)
        self._steps = np.zeros(0)  # s, of each stored sample
        doubted = [self._store(log, Pipeline(description, settings), on_progress) for log in logs]
        self._keep(np.flatnonzero(~np.concatenate(doubted)))

    def _store(self, log: Log, pipeline: Pipeline, on_progress: Callable[[float], None]) -> Mask:
        """Returns, for each sample that it stores, whether it lies in or just before a doubt."""
        parts, steps, doubts = pipeline.parts, [np.zeros(0)], [np.zeros(0, bool)]
        for _, rows in feed(log, pipeline, on_progress, self.notes.append):
            dt = np.where(parts(rows, "level") >= RESIDUAL, parts(rows, "dt"), HOLD)
            table = np.column_stack([parts(rows, name) for name in _STORED])[dt != HOLD]
            self._file.write(table.tobytes())
            self._width = table.shape[1]
            steps.append(dt)
            doubts.append(parts(rows, "is_doubted") > 0.0)
        dt, is_doubted = np.concatenate(steps), np.concatenate(doubts)
        self._steps = np.r_[self._steps, np.maximum(dt[dt != HOLD], 0.0)]
        time = np.cumsum(np.maximum(dt, 0.0))
        next_doubt = np.minimum.accumulate(np.where(is_doubted, time, np.inf)[::-1])[::-1]
        is_left_out = next_doubt - time <= _UNNOTICED
        self.notes += pipeline.faults.explanations.values()
        if is_doubted.any():
            self.notes.append(
                f"{is_left_out.mean():.0%} of '{log.path}' is not used, because the input was "
                "faulty there."
            )
        return np.asarray(is_left_out[dt != HOLD])

    def _keep(self, numbers: NDArray[np.intp]) -> None:
        self._numbers = numbers
        self._is_cut = np.diff(numbers, prepend=-2) > 1
        self.time = np.cumsum(self._steps[numbers] * ~self._is_cut)
        self.count, self.duration = len(numbers), float(self.time.max(initial=0.0))
        self.period = self.duration / max(self.count, 1)

    def too_short(self) -> LogError:
        return LogError(
            f"Only {self.duration:.1f} s of the recording are usable. Record at least "
            f"{SHORTEST:.0f} s without a gap. One minute is better."
        )

    def only(self, kept: Mask) -> Samples:
        """`kept` follows `time`."""
        fewer = copy.copy(self)
        Samples._keep(fewer, self._numbers[kept])
        return fewer

    def run(self, settings: Settings, *parts: str, most: int | None = None) -> Iterator[Stretch]:
        """Beyond `most` samples, whole stretches are skipped evenly."""
        pipeline = Pipeline(self.description, settings)
        skip = -(-self.count // most) if most else 1
        for start in range(0, self.count, skip * _STRETCH):
            pieces = [
                [pipeline.parts(records.rows, name).copy() for name in parts]
                for records in self._repeat(pipeline, start, restarts=skip > 1)
            ]
            columns = map(np.concatenate, zip(*pieces, strict=True))
            time = self.time[start : start + _STRETCH]
            yield {"time": time, **dict(zip(parts, columns, strict=True))}

    def blocks(self, settings: Settings, seconds: float) -> Iterator[tuple[float, Blocks]]:
        """Of that length, some at a time, each lot with the time at which it starts."""
        pipeline, first = Pipeline(self.description, settings), 0
        recent = Recent(pipeline.parts, pipeline.tree.nv, _STRETCH + LENGTH, seconds)
        pipeline.core.recent = recent
        for start in range(0, self.count, _STRETCH):
            for _ in self._repeat(pipeline, start, restarts=False):
                pass
            blocks, first = recent.blocks(first), recent.closed - _BLOCKS
            yield self.time[: start + _STRETCH][-1] - blocks.seconds.sum(), blocks

    def readings(self, tree: Tree, settings: Settings, window: float, most: int) -> Readings:
        """Evenly through the samples, all in one episode."""
        lots = []
        for start, blocks in self.blocks(settings, BLOCK * window / WINDOW):
            lot = readings_of(blocks, tree, settings, np.ones(len(blocks.seconds)), window)
            lot = lot.thinned(math.ceil(most * blocks.seconds.sum() / self.duration))
            lots.append(lot._replace(time=start + lot.time))
        readings = Readings(*map(np.concatenate, zip(*lots, strict=True)))
        if len(readings.time) < _FEWEST_READINGS:
            raise self.too_short()
        return readings

    def is_held_back(self, time: Array) -> Mask:
        return np.asarray(time // max(self.duration / _PARTS, _SHORTEST_PART) % 5 == 2)

    def _repeat(self, pipeline: Pipeline, start: int, restarts: bool) -> Iterator[Records]:
        self._file.flush()
        stored = np.memmap(self._file, float, "r").reshape(-1, self._width)
        values = np.array(stored[self._numbers[start : start + _STRETCH]])
        steps = values[:, _STORED.index("dt")]
        steps[self._is_cut[start : start + _STRETCH]] = RESTART
        if restarts:
            steps[0] = RESTART
        return pipeline.run(batch(RECORDED, np.zeros(len(values), int), values))
