"""Which link a collision struck and, where the joints determine it, with what force.

A push is a force of unknown size and direction, somewhere on a link's outline. For each link, the
chance of the residual follows from that and from the residual's own error. A link further out can
explain any push too, but only by a coincidence, which its smaller chance accounts for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._dynamics.calls import CALLS
from .._dynamics.frames import BASE
from .._dynamics.workspace import Workspace
from .._estimation.limbs import Limbs
from .._estimation.record import Record
from .._model.geometry import Array, skew
from .._model.tree import Tree

_POINTS = 8  # on each link
_THINNEST = 0.03  # m, of a link around each of them
# The guesses over which the chance is averaged.
_ERRORS = np.geomspace(0.001, 0.3, 6)  # of a threshold, which may stand far above the error
_FORCES = np.array([0.5, 2.0, 8.0])  # N for each kg of the robot
_REACHES, _REACH_SHARES = np.array([0.5, 3.0]), np.array([0.98, 0.02])  # for what is not modelled
_PLAUSIBLE = 0.1  # of the best link's chance
_WEAKEST = 0.02  # the least singular value that counts, relative to the greatest
_STEEPEST = 1.0  # sideways over upward force of a foot that stands
_MOST_RECORDS = 20


class Hit(NamedTuple):
    """Vectors are in the base link's frame, and None where the joints do not determine them."""

    link: str
    others: tuple[str, ...] = ()  # that fit nearly as well, the best first
    force: Array | None = None
    point: Array | None = None  # on the line of action, nearest the link's centre of mass


class HitLocator:
    def __init__(self, tree: Tree, limbs: Limbs, parts: Record) -> None:
        self._tree, self._limbs, self._parts, self._work = tree, limbs, parts, Workspace(tree)
        self._links = list({joint.child: None for joint in tree.body_joints})
        self._points, self._radii, self._areas = map(
            np.array, zip(*(_outline(tree, n) for n in self._links), strict=True)
        )

    def locate(self, records: Array) -> Hit:
        """From the records of a collision, around its peak."""
        parts = self._parts
        sizes = np.nan_to_num(parts(records, "margin"))
        peak = int(sizes.argmax())
        near = slice(max(peak - _MOST_RECORDS, 0), peak + _MOST_RECORDS)
        touches = parts(records, "in_contact") > 0.0
        is_alike = (sizes[near] >= 0.7 * sizes[peak]) & (touches[near] == touches[peak]).all(axis=1)
        record, strong = records[peak], records[near][is_alike]
        if self._tree.floating_base:  # Legs move too fast for a mean.
            strong = record[None]
        q, weights = parts(record, "q").copy(), parts(record, "observed")
        weights = weights / np.maximum(parts(record, "thresholds").mean(axis=0), 1e-9)
        target = weights * np.nan_to_num(parts(strong, "residual")).mean(axis=0)
        poses, jacobians = map(
            np.array, zip(*(self._place(q, n) for n in self._links), strict=True)
        )
        columns = (jacobians * weights).transpose(0, 2, 1)
        if supports := self._supports(record, q):
            J = np.vstack(supports) * weights
            unexplained_part = np.eye(len(target)) - np.linalg.pinv(J, 1e-3) @ J
            columns, target = unexplained_part @ columns, unexplained_part @ target

        chances = self._log_chances(columns, target, poses)
        best, *rest = np.argsort(-chances, kind="stable")
        others = tuple(
            self._links[i] for i in rest if chances[i] > chances[best] + np.log(_PLAUSIBLE)
        )
        units = np.repeat([1.0, self._limbs.length], 3)
        wrench, _, _, strengths = np.linalg.lstsq(columns[best] * units, target, rcond=1e-6)
        if len(strengths) < 6 or strengths[5] <= _WEAKEST * strengths[0] or not wrench[:3].any():
            return Hit(self._links[best], others)
        force, torque = np.split(units * wrench, 2)
        inertia = self._tree.description.links[self._links[best]].inertia
        centre = poses[best, :3, :3] @ inertia[:3, 3] / (inertia[3, 3] or 1.0)
        offset = (np.cross(force, torque) + (force @ centre) * force) / (force @ force)
        return Hit(self._links[best], others, force, poses[best, :3, 3] + offset)

    def _log_chances(self, columns: Array, target: Array, poses: Array) -> Array:
        """`columns` (links, rows, 6) takes a wrench at a link's origin to the weighted residual."""
        basis, strengths, turn = np.linalg.svd(columns, full_matrices=False)
        seen, reduced = target @ basis, strengths[:, :, None] * turn
        outside = np.maximum(target @ target - (seen**2).sum(axis=1), 0.0)
        by_force, by_torque = reduced[:, None, :, :3], reduced[:, None, :, 3:]
        levers = self._points @ poses[:, :3, :3].transpose(0, 2, 1)
        at_points = by_force + by_torque @ np.cross(np.eye(3), levers[:, :, None, :])
        reach = (self._radii[:, :, None] * _REACHES)[..., None, None] ** 2
        covariance = _gram(at_points)[:, :, None] + reach * _gram(by_torque)[:, :, None]
        spreads, axes = np.linalg.eigh(covariance)  # (links, points, reaches, 6)
        squares = (seen[:, None, None, None, :] @ axes)[..., 0, None, None, :] ** 2
        forces, errors = (_FORCES * self._tree.mass)[:, None, None] ** 2, _ERRORS[:, None] ** 2
        variances = np.maximum(spreads, 0.0)[..., None, None, :] * forces + errors
        logs = -0.5 * (squares / variances + np.log(variances)).sum(axis=-1)
        rest = outside[:, None] / _ERRORS**2 + (len(target) - seen.shape[1]) * np.log(_ERRORS**2)
        logs += np.log(_REACH_SHARES)[:, None, None] - 0.5 * rest[:, None, None, None, :]
        return np.log(self._areas) + np.logaddexp.reduce(logs.reshape(len(logs), -1), axis=1)

    def _place(self, q: Array, link: str) -> tuple[Array, Array]:
        calls, arguments = CALLS[self._work.has_loops], (q, self._work.link_numbers[link], BASE)
        return calls.pose(self._work, *arguments), calls.jacobian(self._work, *arguments)

    def _supports(self, record: Array, q: Array) -> list[Array]:
        """The Jacobians of the contacts that are real. A push on a shin can fake one."""
        parts, limbs, supports = self._parts, self._limbs, []
        for frame in np.flatnonzero(parts(record, "in_contact") > 0.0):
            force, up = parts(record, "wrenches")[frame, :3], parts(record, "up")
            stands = np.linalg.norm(force - (force @ up) * up) < _STEEPEST * (force @ up)
            if stands or not self._tree.floating_base:
                pose, J = self._place(q, limbs.frames[frame])
                J[:3] -= skew(parts(record, "points")[frame] - pose[:3, 3]) @ J[3:]
                supports.append(J[: limbs.components[frame]])
        return supports


def _gram(M: Array) -> Array:
    return M @ M.swapaxes(-1, -2)


def _outline(tree: Tree, link: str) -> tuple[Array, Array, float]:
    """Points along the link and all welded to it, in its frame; its radius at each; its area."""
    body, placement = tree.frames[link]
    to_link, rods = np.linalg.inv(placement), []
    for name, frame in tree.frames.items():
        for shape in tree.description.links[name].outline() if frame.body == body else ():
            half = np.eye(3)[shape.size.argmax()] * shape.size.max()
            ends = np.c_[shape.placed(np.array([-half, half])), [1.0, 1.0]]
            rods.append((*(ends @ (to_link @ frame.placement).T)[:, :3], np.median(shape.size)))
    if not rods:  # From its joint through its centre of mass, to each next joint or as far again.
        moment = to_link @ tree.bodies["inertia"][body, :, 3]
        centre = moment[:3] / (moment[3] or 1.0)
        ends = (tree.bodies["placement"][tree.bodies["parent"] == body, :, 3] @ to_link.T)[:, :3]
        rods = [
            (np.zeros(3), centre, 0.0),
            *((centre, end, 0.0) for end in [*ends] or [2 * centre]),
        ]
    starts, ends, radii = map(np.array, zip(*rods, strict=True))
    lengths = np.linalg.norm(ends - starts, axis=1) + 1e-9
    edges = np.r_[0.0, np.cumsum(lengths)]
    along = (np.arange(_POINTS) + 0.5) * edges[-1] / _POINTS
    rod = np.searchsorted(edges, along) - 1
    points = starts[rod] + ((along - edges[rod]) / lengths[rod])[:, None] * (ends - starts)[rod]
    radii = np.maximum(radii[rod], max(_THINNEST, 0.5 * edges[-1] / _POINTS))
    return points, radii, float(radii.mean() * (edges[-1] + radii.mean()))
