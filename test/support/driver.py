"""Hands a pipeline messages one by one, as a driver would."""

from types import SimpleNamespace

import numpy as np

from coriolis_ros._model.reading import read_description
from coriolis_ros._pipeline.pipeline import END, Pipeline, batch
from coriolis_ros._settings.parsing import strictly
from coriolis_ros._streams.faults import VERDICT


def named_parts(pipeline, rows):
    parts = pipeline.parts
    result = SimpleNamespace(rows=rows, **{name: parts(rows, name) for name in parts.names})
    result.valid, result.collision = result.level == VERDICT, result.collision > 0
    result.in_contact = result.in_contact > 0
    return result


class Driver:
    def __init__(self, urdf, terms=(), **settings):
        self.pipeline = Pipeline(read_description(urdf), strictly(dict(terms) | settings))
        self._rows, self.times = [], []

    def send(self, time, label, values):
        """`label` is the joints' names, or the frame of the base's sensor."""
        label = label if isinstance(label, str) else tuple(label)
        source, numbers = self.pipeline.source(label), np.array(values, float).reshape(1, -1)
        self._run(batch(source, [round(1e9 * (1 + time))], numbers))

    def results(self):
        self._run(END)
        return named_parts(self.pipeline, np.vstack(self._rows))

    @property
    def faults(self):
        return self.pipeline.faults.explanations

    def _run(self, messages):
        for times, rows in self.pipeline.run(messages):
            self._rows.append(rows)
            self.times += (times / 1e9 - 1).tolist()
