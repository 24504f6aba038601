"""Closes the loops: from the independent joints' q and v to all joints' x, G and Gdot.

With K = [K_d K_i] split by dependent and independent joints, K G = 0 gives

    G_d = -K_d^+ K_i        Gdot_d = -K_d^+ Kdot G

x is found by continuation from a pose that is known to be on the right assembly branch: G predicts
a short step, and Newton's method corrects it. A failure leaves that pose as it was.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import address_of, inline, part, stage
from .._compiler.lanes import short_loops
from .._compiler.loops import clear, copy
from .._compiler.state import Floats, Floats2, Ints, State
from .._compiler.table import Table
from .._model.assembly import CLOSED
from .._model.constraints import Pin
from .._model.linkage import Linkage
from .change import Change
from .kinematics import read_state, sweep_forward
from .loop_equations import COLUMNS, DEPENDENT, ROWS, Equations, factorize, linearize, solve

SOLVED, UNUSABLE = -1, -2  # in place of the cluster that cannot be closed
_LAST, _REFERENCE = range(2)  # of `poses`
_STRIDE = 0.2  # rad by which one step of the continuation moves any joint of a loop, at most
_MOST_STRIDES, _MOST_CORRECTIONS = 200, 20
_SETTLED = 1e-10  # rad or m, of a correction


class Loops(State):
    table: Table
    G: Change
    equations: Equations
    close: int  # the addresses of the two stages, which a tree never compiles
    differentiate: int
    q: Floats  # input
    v: Floats
    x: Floats  # result
    x_dot: Floats
    outcome: int
    poses: Floats2  # (2, x): from which to start
    owners: Ints  # (nv,) each coordinate's body
    wraps: Ints  # (nv,) 1 where a whole turn changes nothing
    strides: Floats  # (bodies,) for a unit of x; 0 for a joint that needs no short steps
    to_go: Floats  # (nv,)
    step: Floats  # (bodies,)
    b: Floats  # (rows,)

    def __init__(self, tree: Linkage, table: Table, G: Change) -> None:
        self.table, self.G, self.equations = table, G, Equations(tree)
        self.close, self.differentiate = address_of(close_loops), address_of(set_rates)
        first, count = 6 * tree.floating_base, len(tree.bodies)
        self.q, (self.v, self.to_go) = np.zeros(tree.nq), np.zeros((2, tree.nv))
        self.x = np.r_[tree.neutral()[: first + tree.floating_base], tree.reference[first:]]
        self.poses, self.outcome = np.tile(self.x, (2, 1)), UNUSABLE
        self.x_dot, self.step, self.strides = np.zeros((3, count))
        self.owners = np.array([*range(first), *tree.joint_bodies])
        self.b, is_geared = np.zeros(self.equations.gaps.shape[1]), np.zeros(count, bool)
        for equations, dependent, independent in tree.clusters:
            bodies, pins = (
                dependent + independent,
                [isinstance(x.constraint, Pin) for x in equations],
            )
            self.strides[bodies] = any(pins) / (_STRIDE * tree.assembly.units[bodies])
            is_geared[bodies] |= not all(pins)
        turns_only = (tree.bodies["slide"] == 0.0) & (self.strides > 0.0) & ~is_geared
        self.wraps = turns_only[self.owners].astype(int)


@inline
def _newton_step(loops: Loops, c: int) -> float:
    """Returns its size, which is infinite where the cluster is singular."""
    own, shift, size = loops.equations, len(loops.x) - len(loops.step), 0.0
    if not factorize(own, c):
        return math.inf
    solve(own, c, own.gaps[c])
    for i in range(own.sizes[c, DEPENDENT]):
        loops.x[shift + own.bodies[c, i]] += own.solution[i]
        size += abs(own.solution[i])
    return size


@inline
def _set_slopes(loops: Loops, c: int) -> bool:
    """G's rows of that cluster. False if it is as near to closed as it gets, but open."""
    own, G, dependent = loops.equations, loops.G, loops.equations.sizes[c, DEPENDENT]
    for k in range(own.sizes[c, COLUMNS] - dependent):
        solve(own, c, own.K[c, dependent + k])
        for i in range(dependent):
            G.values[G.starts[own.bodies[c, i]] + k] = own.solution[i]
    is_closed = True
    for row in range(own.sizes[c, ROWS]):
        is_closed &= abs(own.gaps[c, row]) < CLOSED
    return is_closed


@part
def _sweep(loops: Loops) -> bool:
    if not read_state(loops.table, loops.x, loops.x_dot):
        return False
    sweep_forward(loops.table)
    return True


@part
def _correct(loops: Loops) -> int:
    """Newton's method on the dependent joints, and then G."""
    short_loops()
    clusters, unsettled = len(loops.equations.sizes), SOLVED
    for _ in range(_MOST_CORRECTIONS):
        if not _sweep(loops):
            return UNUSABLE
        linearize(loops.table, loops.equations, loops.x, False)
        unsettled = SOLVED
        for c in range(clusters):
            size = _newton_step(loops, c)
            longest = loops.strides[loops.equations.bodies[c, 0]] * _STRIDE * size
            if not longest < math.pi:  # It is leaving the branch.
                return c
            unsettled = c if size > _SETTLED else unsettled
        if unsettled == SOLVED:
            for c in range(clusters):
                unsettled = unsettled if _set_slopes(loops, c) else c
            break
    return unsettled


@inline
def _aim(loops: Loops, x: Floats) -> float:
    """Fill `to_go`, from that pose. Returns how many strides the independent joints have to go."""
    shift, strides = len(x) - len(loops.step), 0.0
    for k in range(6 * shift, len(loops.v)):
        way = loops.q[shift + k] - x[shift + loops.owners[k]]
        if loops.wraps[k] and abs(way) > math.pi:
            way -= math.tau * np.floor(way / math.tau + 0.5)
        loops.to_go[k], strides = way, max(strides, abs(way) * loops.strides[loops.owners[k]])
    return strides


@inline
def _times_G(G: Change, rates: Floats, out: Floats) -> None:
    for body in range(len(out)):
        total = 0.0
        for entry in range(G.starts[body], G.starts[body + 1]):
            total += G.values[entry] * rates[G.columns[entry]]
        out[body] = total


@inline
def _continue_from(loops: Loops, start: int) -> int:
    x, step, shift = loops.x, loops.step, len(loops.x) - len(loops.step)
    for i in range(len(x)):
        x[i] = loops.q[i] if i < 7 * shift else loops.poses[start, i]
    outcome = SOLVED if start == _LAST and loops.outcome == SOLVED else _correct(loops)
    for _ in range(_MOST_STRIDES):
        if outcome != SOLVED:
            return outcome
        _aim(loops, x)
        _times_G(loops.G, loops.to_go, step)
        strides = 1.0
        for i in range(len(step)):
            strides = max(strides, abs(step[i]) * loops.strides[i])
        for i in range(len(step)):
            x[shift + i] += step[i] * (1.0 / strides)
        outcome = _correct(loops)
        if strides == 1.0:
            return outcome
    return 0


@stage
def close_loops(loops: Loops) -> int:
    """After a jump it starts from the reference pose, so that no result depends on the past."""
    short_loops()
    clear(loops.x_dot)
    start = _LAST if _aim(loops, loops.poses[_LAST]) < 1.0 else _REFERENCE
    for attempt in range(2):
        loops.outcome = _continue_from(loops, start ^ attempt)
        if loops.outcome == SOLVED:
            copy(loops.x, loops.poses[_LAST])
            _times_G(loops.G, loops.v, loops.x_dot)
            break
    return loops.outcome


@stage
def set_rates(loops: Loops) -> int:
    """Gdot, after `close_loops` and a forward sweep with the velocities."""
    short_loops()
    own, G, b = loops.equations, loops.G, loops.b
    linearize(loops.table, own, loops.x, True)
    for c in range(len(own.sizes)):
        dependent = own.sizes[c, DEPENDENT]
        for k in range(own.sizes[c, COLUMNS] - dependent):
            copy(own.Kdot[c, dependent + k], b)
            for i in range(dependent):
                slope = G.values[G.starts[own.bodies[c, i]] + k]
                for row in range(own.sizes[c, ROWS]):
                    b[row] += own.Kdot[c, i, row] * slope
            solve(own, c, b)
            for i in range(dependent):
                G.rates[G.starts[own.bodies[c, i]] + k] = own.solution[i]
    return SOLVED
