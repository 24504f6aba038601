"""Algorithm 1 over many states, without the interpreter's lock."""

from __future__ import annotations

from .._compiler.jit import threaded_kernel
from .._compiler.state import Floats2
from .coriolis import update_terms
from .workspace import Workspace, starts


@threaded_kernel
def run_states(work: Workspace, q: Floats2, v: Floats2, H: Floats2, C: Floats2) -> int:
    """Fill the flattened H and C of each state. Returns the first unusable state, or -1."""
    nv, terms = v.shape[1], work.terms
    start = starts(nv)
    for state in range(len(q)):
        if not update_terms(work, q[state], v[state]):
            return state
        for entry in range(nv * nv):
            H[state, entry], C[state, entry] = terms[start.H + entry], terms[start.C + entry]
    return -1
