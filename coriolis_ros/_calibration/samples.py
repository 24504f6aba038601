"""The checked samples of some recordings, kept on disk and run again under other settings."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._estimation.step import RESTART
from .._logs.feeding import feed
from .._logs.log import Log, LogError
from .._model.description import Description
from .._model.geometry import Array
from .._settings.settings import Settings
from .._streams.faults import RESIDUAL
from .._streams.flow import RECORDED
from .._streams.pipeline import Pipeline, batch
from .._streams.timeline import HOLD

_STRETCH = 4096  # samples in memory at a time
_BLOCKS, FOLDS = 12, 4  # The blocks of time go to the folds in turn.
HELD_BACK = FOLDS - 1
Stretch = dict[str, Array]  # parts of the records, by name, and "time"


class Samples:
    """Their time counts usable seconds only, on through all recordings."""

    def __init__(
        self,
        logs: Sequence[Log],
        description: Description,
        settings: Settings,
        on_progress: Callable[[float], None],
    ) -> None:
        self.description, self.notes = description, list[str]()
        self.count, self.duration = 0, 0.0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it goes with this object)
        for log in logs:
            pipeline = Pipeline(description, settings)
            for records in feed(log, pipeline, on_progress, self.notes.append):
                self._keep(pipeline, records.rows)
            if untruths := pipeline.faults.untruths:
                raise LogError(
                    f"Nothing is written, for '{log.path}' is untrue. {' '.join(untruths)}"
                )
            self.notes += pipeline.faults.explanations.values()
        self.period = self.duration / max(self.count, 1)

    def run(self, settings: Settings, *parts: str, most: int = 2**62) -> Iterator[Stretch]:
        """Beyond `most` samples, whole stretches are skipped evenly."""
        pipeline, skip = Pipeline(self.description, settings), -(-self.count // most)
        for start in range(0, self.count, skip * _STRETCH):
            self._file.seek(8 * start * self._width)
            rows = np.frombuffer(self._file.read(8 * _STRETCH * self._width)).reshape(
                -1, self._width
            )
            values = rows[:, 1:].copy()
            if skip > 1 or start == 0:
                values[0, 0] = RESTART
            pieces = [
                [pipeline.parts(records.rows, name).copy() for name in parts]
                for records in pipeline.run(batch(RECORDED, np.zeros(len(rows), int), values))
            ]
            columns = map(np.concatenate, zip(*pieces, strict=True))
            yield {"time": rows[:, 0], **dict(zip(parts, columns, strict=True))}

    def fold(self, time: Array) -> Array:
        return np.minimum(time * (_BLOCKS / self.duration), _BLOCKS - 1).astype(int) % FOLDS

    def _keep(self, pipeline: Pipeline, rows: Array) -> None:
        parts = pipeline.parts
        rows = rows[(parts(rows, "level") >= RESIDUAL) & (parts(rows, "dt") != HOLD)]
        times = self.duration + np.cumsum(np.maximum(parts(rows, "dt"), 0.0))
        table = np.column_stack([times, *(parts(rows, name) for name in ("dt", "link", "sample"))])
        self._file.write(table.tobytes())
        self._width, self.count = table.shape[1], self.count + len(rows)
        self.duration = times[-1] if len(times) else self.duration
