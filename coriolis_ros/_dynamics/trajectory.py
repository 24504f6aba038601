"""Algorithm 1 over many states, without the interpreter's lock."""

from __future__ import annotations

from .._compiler.jit import kernel
from .._compiler.table import Table
from .._model.geometry import Array
from .coriolis import run, starts
from .kinematics import body_count
from .mimic import reduce


@kernel(f"i8({'f8[::1], ' * 3}{'f8[:, ::1], ' * 3}f8[:, ::1])", nogil=True)
def run_states(
    table: Table, full: Array, reduced: Array, q: Array, v: Array, H: Array, C: Array
) -> int:
    """Fill the flattened H and C of each state. Returns the first unusable state, or -1."""
    nv = v.shape[1]
    H_start, _, C_start, _, _ = starts(nv)
    for state in range(len(q)):
        if not run(table, full, q[state], v[state]):
            return state
        if nv < body_count(table):
            reduce(table, full, reduced)
        for entry in range(nv * nv):
            H[state, entry], C[state, entry] = reduced[H_start + entry], reduced[C_start + entry]
    return -1
