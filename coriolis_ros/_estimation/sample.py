"""What goes into a step, and what comes out."""

from __future__ import annotations

import math

from .._compiler.state import Floats, State
from .._model.geometry import Array
from .._model.tree import Tree

# What the base's sensor says of its own link, along that link's axes.
LINEAR, ANGULAR, GRAVITY, BASE_VALUES = 0, 3, 6, 9
LEVEL, COLLISION, MARGIN, DT, LINK, RESIDUAL = range(6)  # where a `Record` starts


class Sample(State):
    """The sensors at one instant, in their own units.

    Each joint has a slot. Those of the coordinates come first, then the followers', of which only
    the effort counts, then any that are merely watched.
    """

    values: Floats  # all of the following, end to end
    position: Floats
    velocity: Floats
    effort: Floats
    base: Floats
    link: int  # the number of the link that holds the base's sensor

    def __init__(self, values: Array) -> None:
        self.values, slots = values, (len(values) - BASE_VALUES) // 3
        self.position, self.velocity, self.effort = self.values[: 3 * slots].reshape(3, slots)
        self.base = self.values[3 * slots :]


class Record:
    """Names the parts of one flat array that holds all results of a step, for one copy to keep."""

    def __init__(self, tree: Tree, frames: int, slots: int) -> None:
        nv = tree.nv
        shapes: dict[str, tuple[int, ...]] = {
            "level": (),
            "collision": (),
            "margin": (),
            "dt": (),
            "link": (),
            "residual": (nv,),
            "wrenches": (frames, 6),
            "in_contact": (frames,),
            # The reasons for those.
            "observed": (nv,),
            "unexplained": (nv,),
            "thresholds": (2, nv),  # for a positive and a negative residual
            "support": (frames, 2),  # the upward force, and its expected error
            "causes": (5, nv),  # what the thresholds follow; see `errors`
            "q": (tree.nq,),
            "v": (nv,),
            "tau": (nv,),
            "up": (3,),
            "gravity": (3,),
            "sample": (3 * slots + BASE_VALUES,),  # With dt and the link, it repeats the step.
        }
        self.names, self.size, self._parts = list(shapes), 0, {}
        for name, shape in shapes.items():
            self._parts[name] = self.size, shape
            self.size += math.prod(shape)
        self.results = self.start("observed")  # the size without the reasons

    def start(self, name: str) -> int:
        return self._parts[name][0]

    def __call__(self, rows: Array, name: str) -> Array:
        """A view of that part of one record, or of many."""
        start, shape = self._parts[name]
        return rows[..., start : start + math.prod(shape)].reshape(rows.shape[:-1] + shape)
