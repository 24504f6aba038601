"""What the kernels keep for each body, and the table that a model fills with it.

Work fields are all in one frame (the paper's footnote to Algorithm 1), so composites are plain
sums. That frame has the world's axes, and its origin travels with the robot: see ATTACHED.
"""

from __future__ import annotations

import numpy as np

from .._compiler.lanes import WIDTH
from .._compiler.state import Floats, Ints
from .._compiler.table import Field, Layout, Table, new_table, positions, write
from .._model.inertia import tensor_about_origin
from .._model.linkage import Linkage
from .._model.tree import GROUND, Tree

_layout = Layout()
_field, _integer = _layout.field, _layout.integer

# The model: see `_model.tree.BODY`.
PARENT, SUBTREE_END, RUN = _integer(), _integer(), _integer()
INDEX, END = _field(), _field()  # the body's number and SUBTREE_END as floats, to compare in lanes
Q_INDEX, V_INDEX, Q_SCALE, V_SCALE, OFFSET = _integer(), _integer(), _field(), _field(), _field()
TURN, SLIDE, ARMATURE = _field(), _field(), _field()
TREE_R, TREE_P = _field(3, 3), _field(3)
OWN_M, OWN_H, OWN_I = _field(), _field(3), _layout.symmetric_matrix()
JOINT_LAST = _field()  # the last body of a floating or spherical joint; else the body itself
BLOCK_END = _integer()  # the largest SUBTREE_END among the bodies of a block
# 0 where only translations lie between a body and the ground. No result depends on where such a
# body is, so the origin restarts there, and digits survive any distance from the world's origin.
ATTACHED = _field()

# Work.
ANGLE, TRAVEL, RATE = _field(), _field(), _field()
LOCAL_R, LOCAL_P = _field(3, 3), _field(3)  # the pose in the parent's frame
R, P = _field(3, 3), _field(3)
V, PHI, PHI_DOT = _field(2, 3), _field(2, 3), _field(2, 3)
MASS, MOMENT, TENSOR = _field(), _field(3), _layout.symmetric_matrix()  # I, then I^C
TENSOR_RATE, MOMENTUM = _layout.symmetric_matrix(), _field(2, 3)  # B, then B^C
F1, F2, F3 = _field(2, 3), _field(2, 3), _field(3)
D_PHI, D_TRANSPOSED_PHI = _field(2, 3), _field(2, 3)
JOINT_MOMENTUM, MOMENTUM_DRIFT = _field(), _field()  # the entries of H v and of C^T v
SIMPLE_B_ANGULAR, SIMPLE_B_LINEAR = _field(3, 2, 3), _field(3, 2, 3)  # columns of (simpleB)
# No kernel needs both those and these.
ACCELERATION, FORCE, PSI_DDOT = (Field(rows) for rows in SIMPLE_B_ANGULAR.rows)


def _joined(*fields: Field) -> Field:
    return Field(np.unique(np.concatenate([field.rows.ravel() for field in fields])))


COMPOSITE_I = _joined(MASS, MOMENT, TENSOR)
COMPOSITE_B = _joined(TENSOR_RATE, MOMENTUM)

# Of the ground only.
COUNT, NQ, NV, RUNS, BASE = (_integer() for _ in range(5))
FLOATING = _integer()  # 6 if the first bodies are those of a floating joint, else 0
IS_CHAIN = _integer()  # 1 if all bodies are related, so that no symbol is zero by structure
GRAVITY = _field(3)

BASE_SLIDES = 3  # A floating base's first bodies slide, and its other three turn.


def fill_table(tree: Tree) -> Table:
    """A table with the model in it, without gravity. Of loops, it has the spanning tree."""
    bodies, spanning = tree.bodies, tree.open if isinstance(tree, Linkage) else tree
    count = len(bodies)
    index = np.arange(count)
    attached = np.zeros(count + 1, bool)  # The spare last entry is the ground's.
    for body, parent in enumerate(bodies["parent"]):
        attached[body] = parent != GROUND and (attached[parent] or bodies["turn"][parent] != 0.0)
    if tree.has_loops:  # The two ends of a loop need one origin.
        attached[6 * tree.floating_base : count] = True
    block_ends = np.maximum.reduceat(bodies["subtree_end"], index[::WIDTH])
    joint_last = np.maximum.accumulate(index + np.maximum(bodies["run"] - 1, 0))
    table = new_table(count)
    for field, values in (
        (INDEX, index),
        (PARENT, bodies["parent"]),
        (SUBTREE_END, bodies["subtree_end"]),
        (END, bodies["subtree_end"]),
        (BLOCK_END, block_ends[index // WIDTH]),
        (JOINT_LAST, joint_last),
        (RUN, bodies["run"]),
        (Q_INDEX, bodies["q_index"]),
        (V_INDEX, bodies["v_index"]),
        (Q_SCALE, bodies["multiplier"] * bodies["scalar"]),
        (V_SCALE, bodies["multiplier"]),
        (OFFSET, bodies["offset"]),
        (TURN, bodies["turn"]),
        (ARMATURE, bodies["armature"]),
        (SLIDE, bodies["slide"]),
        (TREE_R, bodies["placement"][:, :3, :3].transpose(0, 2, 1)),  # columns first
        (TREE_P, bodies["placement"][:, :3, 3]),
        # Some of these stay so in a floating or a spherical joint.
        (LOCAL_R, bodies["placement"][:, :3, :3].transpose(0, 2, 1)),
        (LOCAL_P, bodies["placement"][:, :3, 3]),
        (ATTACHED, attached[:count]),
    ):
        write(table, field, index, values)
    for field, value in (
        (COUNT, count),
        (NQ, spanning.nq),
        (NV, spanning.nv),
        (RUNS, np.flatnonzero(bodies["run"]).max(initial=-1) + 1),  # none starts after this
        (BASE, tree.frame(tree.base_link).body),
        (FLOATING, 6 * (bodies["run"][0] == 6)),
        (IS_CHAIN, (bodies["subtree_end"] == count).all()),
        (R, np.eye(3)),
    ):
        write(table, field, GROUND, value)
    places, numbers = own_inertias(tree)
    table[places] = numbers
    return table


def own_inertias(tree: Tree) -> tuple[Ints, Floats]:
    """Where the bodies' inertias lie in the table, and their numbers."""
    inertia = tree.bodies["inertia"]
    places = (positions(each, range(len(inertia))) for each in (OWN_M, OWN_H, OWN_I))
    numbers = inertia[:, 3, 3], inertia[:, :3, 3], tensor_about_origin(inertia)
    return np.concatenate(list(places), axis=None), np.concatenate(numbers, axis=None)
