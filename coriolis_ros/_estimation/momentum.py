"""The momentum observer.

With p = H v and Hdot = C + C^T, the equations of motion give tau_ext = (dp/dt - C^T v) + g - tau.
The residual is tau_ext from this balance, through a first-order low-pass filter.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel, part
from .._compiler.lanes import WIDTH
from .._compiler.loops import clear
from .._compiler.state import Floats, Floats2, Floats3, Ints, State
from .._compiler.table import block, one
from .._dynamics import fields as f
from .._dynamics.coriolis import update_terms
from .._dynamics.kinematics import LARGEST_INPUT, body_count, is_usable
from .._dynamics.reduction import coupled_rotor
from .._dynamics.spatial import power
from .._dynamics.workspace import Workspace, starts
from .._model.geometry import Array
from .._streams.periods import LEARNING

# The balance has a term for each kind of sensor, so that each can have its own lag.
MOTION, GRAVITY, EFFORT, MOMENTUM = range(4)
FILLED = 0.95  # Three time constants after a restart, a filter counts as full.
_LONGEST_DELAY = 256  # steps


class Observer(State):
    gain: float
    lags: Floats  # (3,) s by which each term is late
    friction: Floats  # (nv,) input: what the motion costs
    effort: Floats  # (nv,) input: what the sensors report
    external: Floats  # (nv,) over the last step
    applied: Floats  # (nv,) the effort over that step
    residual: Floats  # `external` through the filter
    filled: float  # 0 to 1: how much of a steady `external` it shows since the restart
    load: Floats  # the effort, through the same filter
    now: Floats2  # (4, nv): the terms and the momentum of this sample
    before: Floats2
    history: Floats3  # (steps, 3, nv): the terms over each step, in a ring
    steps: int
    period: float  # s, smoothed
    time: float  # of the last sample, for `observe_state`

    def __init__(self, nv: int, residual: Array, effort: Array) -> None:
        self.residual, self.effort, (self.friction, self.load) = residual, effort, np.zeros((2, nv))
        self.external, self.applied = np.zeros((2, nv))
        self.now, self.before = np.zeros((2, 4, nv))
        self.lags, self.history = np.zeros(3), np.zeros((_LONGEST_DELAY, 3, nv))


@inline
def _gather(work: Workspace, observer: Observer) -> None:
    """Algorithm 1 has left the momentum h of each subtree: p = Phi . h, and C^T v = Phidot . h."""
    table, now, nv = work.table, observer.now, len(observer.residual)
    for i in range(nv):
        now[MOTION, i], now[MOMENTUM, i] = observer.friction[i], 0.0
        now[GRAVITY, i], now[EFFORT, i] = work.terms[starts(nv).g + i], observer.effort[i]
    for first in range(0, body_count(table), WIDTH):
        bodies = block(table, first)
        h = bodies[f.MOMENTUM]
        bodies[f.JOINT_MOMENTUM] = power(bodies[f.PHI], h) + bodies[f.ARMATURE] * bodies[f.RATE]
        bodies[f.MOMENTUM_DRIFT] = power(bodies[f.PHI_DOT], h)
    for k in range(len(work.rotor_factors)):
        i, j, inertia = coupled_rotor(work, k)
        one(table, i)[f.JOINT_MOMENTUM] += inertia * one(table, j)[f.RATE]
    G = work.G
    for entry in range(len(G.values)):
        body, row, value = one(table, G.bodies[entry]), G.columns[entry], G.values[entry]
        now[MOMENTUM, row] += value * body[f.JOINT_MOMENTUM]
        now[MOTION, row] -= value * body[f.MOMENTUM_DRIFT] + G.rates[entry] * body[f.JOINT_MOMENTUM]


@inline
def _shift(observer: Observer, terms: Array) -> None:
    """An early term is delayed, and a late one continued along its line."""
    history, newest = observer.history, observer.steps % _LONGEST_DELAY
    longest = min(observer.steps, _LONGEST_DELAY - 2)
    for term in range(3):
        back = min(max(-observer.lags[term] / observer.period, -longest), longest)
        near = int(max(back, 0.0))
        span = 1 if back >= 0.0 else math.ceil(-back)
        end, start = (newest - near) % _LONGEST_DELAY, (newest - near - span) % _LONGEST_DELAY
        for i in range(terms.shape[1]):
            history[newest, term, i] = terms[term, i]
            later, earlier = history[end, term, i], history[start, term, i]
            terms[term, i] = later + (back - near) / span * (earlier - later)
    observer.steps += 1


@part
def observe(work: Workspace, observer: Observer, dt: float) -> float:
    """Advance by dt after Algorithm 1, and return the share that the filter took of this step.

    With dt = 0, take the momentum afresh and keep the residual.
    """
    _gather(work, observer)
    now, terms, residual, load = observer.now, observer.before, observer.residual, observer.load
    share = -math.expm1(-observer.gain * dt)  # exact, so stable for every gain dt
    if dt > 0.0:
        rate = 1.0 / dt
        observer.filled += share * (1.0 - observer.filled)
        for i in range(len(residual)):  # The terms over the step replace those at its start.
            for term in range(3):
                terms[term, i] = 0.5 * (terms[term, i] + now[term, i])
            terms[MOTION, i] += rate * (now[MOMENTUM, i] - terms[MOMENTUM, i])
        observer.period += (LEARNING if observer.period else 1.0) * (dt - observer.period)
        if observer.lags[GRAVITY] or observer.lags[EFFORT]:
            _shift(observer, terms)
        else:
            observer.steps = 0
        for i in range(len(residual)):
            external = terms[MOTION, i] + terms[GRAVITY, i] - terms[EFFORT, i]
            observer.external[i], observer.applied[i] = external, terms[EFFORT, i]
            residual[i] += share * (external - residual[i])
            load[i] += share * (terms[EFFORT, i] - load[i])
    for term in range(4):
        for i in range(len(residual)):
            terms[term, i] = now[term, i]
    return share


@inline
def restart_observer(observer: Observer) -> None:
    clear(observer.residual)
    clear(observer.load)
    observer.steps, observer.period, observer.filled = 0, 0.0, 0.0


@kernel
def observe_state(
    work: Workspace, observer: Observer, rows: Ints, t: float, q: Given, v: Given, effort: Given
) -> bool:
    """Algorithm 1 and one step, with an effort for each of `rows`. False if any is unusable."""
    efforts = floats(effort)
    if not (abs(t) < LARGEST_INPUT and is_usable(efforts, len(rows))):
        return False
    if not update_terms(work, floats(q), floats(v)):
        return False
    for k in range(len(rows)):
        observer.effort[rows[k]] = efforts[k]
    if t < observer.time:
        restart_observer(observer)
    if t != observer.time:
        observe(work, observer, max(t - observer.time, 0.0))
    observer.time = t
    return True
