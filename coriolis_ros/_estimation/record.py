"""What comes out of a step."""

from __future__ import annotations

import math

from .._model.geometry import Array
from .._model.tree import Tree
from .._streams.sample import BASE_VALUES

LEVEL, COLLISION, MARGIN, DT, LINK, IS_DOUBTED, RESIDUAL = range(7)  # where a `Record` starts


class Record:
    """Names the parts of one flat array that holds all results of a step, for one copy to keep."""

    def __init__(self, tree: Tree, frames: int, slots: int) -> None:
        nv, joints = tree.nv, len(tree.joint_names)
        shapes: dict[str, tuple[int, ...]] = {
            **dict.fromkeys(("level", "collision", "margin", "dt", "link", "is_doubted"), ()),
            "residual": (nv,),
            "wrenches": (frames, 6),
            "in_contact": (frames,),
            "force_errors": (frames,),
            # The reasons for those.
            "observed": (nv,),
            "thresholds": (2, nv),  # for a positive and a negative residual
            "points": (frames, 3),
            "q": (tree.nq,),
            "v": (nv,),
            "up": (3,),
            "gravity": (3,),
            # For calibration and plots. See `JointErrors` and `BaseErrors`.
            **dict.fromkeys(("filtered", "unexplained", "tau"), (nv,)),
            **dict.fromkeys(("resting", "moving", "load", "speed", "jolt"), (joints,)),
            **dict.fromkeys(("steady", "base_load", "impact", "carried"), (6,)),
            "sample": (3 * slots + BASE_VALUES,),  # With dt and the link, it repeats the step.
        }
        self.names, self.size, self._parts = list(shapes), 0, {}
        for name, shape in shapes.items():
            self._parts[name] = self.size, shape
            self.size += math.prod(shape)
        self.results = self.start("observed")  # the size without the reasons
        self.brief = self.start("filtered")  # the size that explanations need

    def start(self, name: str) -> int:
        return self._parts[name][0]

    def __call__(self, rows: Array, name: str) -> Array:
        """A view of that part of one record, or of many."""
        start, shape = self._parts[name]
        return rows[..., start : start + math.prod(shape)].reshape(rows.shape[:-1] + shape)
