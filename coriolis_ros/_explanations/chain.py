"""The kinematics of many states at once, and what a mass or a force does to the joints in each.

A floating base counts as still. Vectors are along the base link's axes.
"""

from __future__ import annotations

import functools

import numpy as np

from .._model.geometry import Array
from .._model.tree import Tree

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own takes five times as long on arrays this small."""
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


class Chain:
    """q, v and a are (n, joints)."""

    def __init__(self, tree: Tree, q: Array, v: Array, a: Array) -> None:
        self._tree, self._shape = tree, q.shape
        # By body, and last the ground's, which index -1 then finds.
        count, first = len(tree.bodies) + 1, tree.nv - q.shape[1]
        self._axes = np.tile(np.eye(3), (count, len(q), 1, 1))
        self._origin, self._spin, self._spin_rate, self._acceleration = np.zeros(
            (4, count, len(q), 3)
        )
        # (joints, bodies). A follower counts towards its leader.
        is_its = tree.bodies["v_index"] - first == np.arange(q.shape[1])[:, None]
        self._to_joints = is_its * tree.bodies["multiplier"]
        position = q @ self._to_joints + tree.bodies["offset"]
        rate, acceleration = v @ self._to_joints, a @ self._to_joints
        for body in range(len(tree.bodies)):
            self._place(body, position[:, body], rate[:, body], acceleration[:, body])

    def _place(self, index: int, position: Array, rate: Array, acceleration: Array) -> None:
        body = self._tree.bodies[index]
        parent, turn, slide = body["parent"], body["turn"], body["slide"]
        frame = self._axes[parent] @ body["placement"][:3, :3]
        x, y, z = np.moveaxis(frame, 2, 0)
        cosine, sine = np.cos(turn * position)[:, None], np.sin(turn * position)[:, None]
        self._axes[index] = np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=2)
        lever = self._axes[parent] @ body["placement"][:3, 3] + slide * position[:, None] * z
        self._origin[index] = self._origin[parent] + lever
        spin, along = self._spin[parent], rate[:, None] * z
        speeding, carried = acceleration[:, None] * z, _cross(spin, along)
        self._spin[index] = spin + turn * along
        self._spin_rate[index] = self._spin_rate[parent] + turn * (speeding + carried)
        sliding = slide * (speeding + 2.0 * carried)
        self._acceleration[index] = self._point_acceleration(parent, lever) + sliding

    def _point_acceleration(self, body: int | slice, lever: Array) -> Array:
        spin = self._spin[body]
        turning = _cross(self._spin_rate[body], lever) + _cross(spin, _cross(spin, lever))
        return np.asarray(self._acceleration[body] + turning)

    def position(self, body: int, point: Array) -> Array:
        """(n, 3), of a point in the body's frame."""
        return np.asarray(self._origin[body] + self._axes[body] @ point)

    def by_wrench(self, body: int, point: Array) -> Array:
        """(n, joints, 6): the torques of a unit force at that point, and of a unit moment."""
        bodies = self._tree.bodies
        above = self._tree.ancestors(body)
        axes, turn = self._axes[above, :, :, 2], bodies["turn"][above, None, None]
        linear = turn * _cross(axes, self.position(body, point) - self._origin[above])
        linear += bodies["slide"][above, None, None] * axes
        return self._to_joints[:, above] @ np.concatenate([linear, turn * axes], axis=2).transpose(
            1, 0, 2
        )

    def by_mass(self, body: int, point: Array) -> Array:
        """(n, joints, 4, 4): the torques that a mass at that point needs.

        The third axis has a unit of mass, then of its first moment along the body's axes. The last
        has what the motion needs, then what a unit of gravity along each axis does: see `under`.
        """
        wrench, axes = self.by_wrench(body, point), self._axes[body]
        by_force, by_moment = wrench[:, :, :3], wrench[:, :, 3:]
        acceleration = self._point_acceleration(body, axes @ point)
        columns = np.empty((*self._shape, 4, 4))
        columns[:, :, 0, 0] = np.einsum("njk,nk->nj", by_force, acceleration)
        columns[:, :, 0, 1:] = -by_force
        for k, lever in enumerate(np.moveaxis(axes, 2, 0), start=1):
            force = self._point_acceleration(body, lever) - self._acceleration[body]
            by_lever = _cross(by_moment, lever[:, None])
            columns[:, :, k, 0] = np.einsum("njk,nk->nj", by_force, force)
            columns[:, :, k, 0] += np.einsum("njk,nk->nj", by_lever, acceleration)
            columns[:, :, k, 1:] = -by_lever
        return columns

    @functools.cached_property
    def torques(self) -> Array:
        """(n, joints, 4): of the description's masses, without their rotational inertia."""
        bodies, moments = self._tree.bodies, mass_moments(self._tree)
        masses, origin, every = moments[:, 0, None, None], self._origin[:-1], slice(None, -1)
        levers = np.einsum("bnij,bj->bni", self._axes[every], moments[:, 1:])
        # (4, bodies, n, 3): by the motion, then by each axis of gravity.
        falls = np.broadcast_to(-np.eye(3)[:, None, None], (3, *origin.shape))
        accelerations = np.concatenate([self._acceleration[None, every], falls])
        forces = masses * accelerations
        forces[0] += self._point_acceleration(every, levers) - self._acceleration[every]
        moments = _cross(origin, forces) + _cross(levers, accelerations)
        numbers = np.arange(len(bodies))
        carries = (numbers >= numbers[:, None]) & (numbers < bodies["subtree_end"][:, None])
        force, moment = (np.einsum("ab,gbnk->gank", 1.0 * carries, x) for x in (forces, moments))
        along = bodies["turn"][:, None, None] * (moment - _cross(origin, force))
        along += bodies["slide"][:, None, None] * force
        by_body = np.einsum("gbnk,bnk->nbg", along, self._axes[every, :, :, 2])
        return self._to_joints @ by_body


def mass_moments(tree: Tree) -> Array:
    """(bodies, 4): each one's mass, then its first moment."""
    return np.roll(tree.bodies["inertia"][:, :, 3], 1, axis=1)


def under(gravity: Array, columns: Array) -> Array:
    """Sums the last axis of `by_mass` and its kin, for a gravity (n, 3) in each state."""
    return np.einsum("n...g,ng->n...", columns, np.c_[np.ones(len(gravity)), gravity])
