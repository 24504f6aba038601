"""The kernels that work on a tree, under names that serve a linkage too.

A linkage's call closes the loops, runs the kernel on the spanning tree, and changes the result's
coordinates by G. Like a kernel, it returns None or False for what it cannot use.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import Kernel, call_at, kernel
from .._model.geometry import Array
from .centroidal import mass_centre, momentum_matrix, momentum_matrix_rate
from .christoffel import algorithm_2
from .coriolis import algorithm_1, read_coordinates
from .derivatives import torque_slopes
from .frames import link_jacobian, link_jacobian_rate, link_pose
from .inverse import newton_euler
from .kinematics import is_usable, sweep_forward
from .regressor import slotine_li
from .workspace import Workspace

Call = Callable[..., Any]


@kernel
def _close(work: Workspace, q: Given, v: Given, a: Given, b: Given) -> bool:
    """a and b are further rates, which are only checked."""
    nv = len(work.at_rest)
    if not (is_usable(floats(a), nv) and is_usable(floats(b), nv)):
        return False
    if not read_coordinates(work, floats(q), floats(v)):
        return False
    sweep_forward(work.table)
    call_at(work.loops.differentiate, work.loops)
    return True


class Closed(NamedTuple):
    """The spanning tree's state. x and x_dot are valid until the next call."""

    x: Array
    x_dot: Array
    G: Array
    G_dot: Array


def closed(work: Workspace, *state: Any) -> Closed | None:
    """At q, v and up to two more rates, of which all but q may be left out."""
    if not _close.unchecked(work, *state, *[work.at_rest] * (4 - len(state))):
        return None
    return Closed(work.loops.x, work.loops.x_dot, *work.G.dense())


def _of_position(tree_kernel: Kernel) -> Call:
    def call(work: Workspace, q: Any, *more: int) -> Any:
        return (at := closed(work, q)) and tree_kernel.unchecked(work.open, at.x, *more)

    return call


def _of_map(tree_kernel: Kernel) -> Call:
    def call(work: Workspace, q: Any, *more: int) -> Any:
        return (at := closed(work, q)) and tree_kernel.unchecked(work.open, at.x, *more) @ at.G

    return call


def _of_rate(tree_kernel: Kernel, rate_kernel: Kernel) -> Call:
    def call(work: Workspace, q: Any, v: Any, *more: int) -> Any:
        if not (at := closed(work, q, v)):
            return None
        rate = rate_kernel.unchecked(work.open, at.x, at.x_dot, *more)
        return rate @ at.G + tree_kernel.unchecked(work.open, at.x, *more) @ at.G_dot

    return call


def _inverse(work: Workspace, q: Any, v: Any, a: Any, tau: Array) -> bool:
    if at := closed(work, q, v, a):
        forces = np.zeros(len(at.G))
        newton_euler.unchecked(work.open, at.x, at.x_dot, at.G @ a + at.G_dot @ v, forces)
        tau += forces @ at.G
    return bool(at)


def _regressor(work: Workspace, q: Any, v: Any, v_ref: Any, a_ref: Any, Y: Array) -> bool:
    if at := closed(work, q, v, v_ref, a_ref):
        full, rates = np.zeros((len(at.G), Y.shape[1])), at.G @ a_ref + at.G_dot @ v_ref
        slotine_li.unchecked(work.open, at.x, at.x_dot, at.G @ v_ref, rates, full)
        Y += at.G.T @ full
    return bool(at)


def _symbols(work: Workspace, q: Any, Gamma: Array, clear: bool) -> bool:
    """C is linear in v. This overwrites the workspace's terms."""
    for k, unit in enumerate(np.eye(work.tree.nv)):
        if not algorithm_1.unchecked(work, q, unit):
            return False
        Gamma[:, :, k] = work.C
    return True


def _no_slopes(*_: Any) -> Any:
    raise NotImplementedError(
        "dtau_dq is not available for a model with 'independent_joints', because it would need "
        "the loops' third derivatives. Use finite differences of inverse_dynamics along "
        "model.integrate."
    )


class Calls:
    def __init__(self, for_loops: bool) -> None:
        def chosen(name: str, tree_kernel: Kernel, of_linkage: Call) -> Call:
            def first_call(*arguments: Any) -> Any:
                setattr(self, name, tree_kernel.unchecked)  # It compiles only now.
                return tree_kernel.unchecked(*arguments)

            return of_linkage if for_loops else first_call

        self.pose = chosen("pose", link_pose, _of_position(link_pose))
        self.jacobian = chosen("jacobian", link_jacobian, _of_map(link_jacobian))
        of_linkage = _of_rate(link_jacobian, link_jacobian_rate)
        self.jacobian_rate = chosen("jacobian_rate", link_jacobian_rate, of_linkage)
        self.centre = chosen("centre", mass_centre, _of_position(mass_centre))
        self.momentum = chosen("momentum", momentum_matrix, _of_map(momentum_matrix))
        of_linkage = _of_rate(momentum_matrix, momentum_matrix_rate)
        self.momentum_rate = chosen("momentum_rate", momentum_matrix_rate, of_linkage)
        self.inverse = chosen("inverse", newton_euler, _inverse)
        self.regressor = chosen("regressor", slotine_li, _regressor)
        self.symbols = chosen("symbols", algorithm_2, _symbols)
        self.slopes = chosen("slopes", torque_slopes, _no_slopes)


CALLS = {False: Calls(for_loops=False), True: Calls(for_loops=True)}  # by `has_loops`
