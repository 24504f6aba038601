"""The dynamics of many states of a robot, a row each. Vectors are along the base link's axes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._dynamics.calls import CALLS, closed
from .._dynamics.frames import BASE
from .._dynamics.workspace import Workspace
from .._model.geometry import Array
from .._model.inertia import PARAMETERS, linear_parameters
from .._model.tree import Tree


class States:
    """`q` is (n, nq). A floating base has the world's axes."""

    def __init__(self, work: Workspace, q: Array) -> None:
        self._work, self._calls, self._q = work, CALLS[work.has_loops], np.array(q, order="C")
        if work.has_loops:  # A drawn or averaged posture may be one that the loops do not allow.
            for k, posture in enumerate(self._q):
                if not closed(work, posture):
                    self._q[k] = self._q[k - 1] if k else work.tree.neutral()

    @classmethod
    def of_joints(cls, tree: Tree, positions: Array) -> States:
        q = np.tile(tree.neutral(), (len(positions), 1))
        q[:, tree.nq - positions.shape[1] :] = positions
        return cls(Workspace(tree), q)

    def regressors(self, gravity: ArrayLike, v: ArrayLike = 0.0, a: ArrayLike = 0.0) -> Array:
        """(n, nv, moving links, 10): the torques for a unit of each inertial parameter."""
        work, count, tree = self._work, len(self._q), self._work.tree
        Y = np.zeros((count, tree.nv, PARAMETERS * len(tree.moving_links)))
        rates = [np.zeros((count, tree.nv)) + np.asarray(each) for each in (v, a)]
        gravities = np.broadcast_to(gravity, (count, 3))
        for q, velocity, acceleration, work.gravity, out in zip(
            self._q, *rates, gravities, Y, strict=True
        ):
            self._calls.regressor(work, q, velocity, velocity, acceleration, out)
        return Y.reshape(count, tree.nv, -1, PARAMETERS)

    def torques(self, gravity: ArrayLike, v: ArrayLike = 0.0, a: ArrayLike = 0.0) -> Array:
        """(n, nv): those of the description's bodies, without rotors."""
        return times_inertias(self.regressors(gravity, v, a), self._work.tree.link_inertias())

    def place(self, link: str, offset: ArrayLike = (0.0, 0.0, 0.0)) -> tuple[Array, Array]:
        """The positions (n, 3) and Jacobians (n, 6, nv) of a point in the link's frame."""
        work, number = self._work, self._work.link_numbers[link]
        poses = np.array([self._calls.pose(work, q, number, BASE) for q in self._q])
        J = np.array([self._calls.jacobian(work, q, number, BASE) for q in self._q])
        levers = poses[:, :3, :3] @ offset
        J[:, :3] += np.cross(J[:, 3:], levers[:, :, None], axis=1)
        return poses[:, :3, 3] + levers, J


def times_inertias(regressors: Array, inertias: Array) -> Array:
    """(n, nv), for pseudo-inertias (moving links, 4, 4)."""
    return regressors.reshape(*regressors.shape[:2], -1) @ linear_parameters(inertias).ravel()
