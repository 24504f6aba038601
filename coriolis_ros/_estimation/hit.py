"""Which link a collision struck and, where the joints determine it, with what force."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._api.dynamics import Dynamics
from .._dynamics.jacobian import link_points, point_jacobians
from .._model.geometry import Array
from .contacts import Contacts

_EXPLAINED = 0.4  # of a threshold, which itself stands well above the noise
_WEAKEST = 0.02  # the least singular value that counts, relative to the greatest
_STEEPEST = 1.0  # sideways over upward force of a foot that stands


class Hit(NamedTuple):
    """Vectors are in the base link's frame, and None where the joints do not determine them."""

    link: str
    force: Array | None = None
    point: Array | None = None  # on the line of action, nearest the link's centre of mass


class HitLocator:
    """Finds the link nearest the base on which one wrench explains the residual.

    A push on a link loads no joint beyond it, so any link further out explains it as well.
    """

    def __init__(self, dynamics: Dynamics, contacts: Contacts) -> None:
        self._dynamics, self._contacts = dynamics, contacts
        model, tree = dynamics.model, dynamics.model._tree
        links = {joint.child: None for joint in tree.body_joints}
        depth = {link: len(tree.ancestors(tree.frames[link].body)) for link in links}
        self._links = sorted(links, key=depth.__getitem__)
        self._depths = [depth[link] for link in self._links]
        self._points = link_points(model, self._links)
        self._jacobians = np.zeros((len(links), 6, model.nv))

    def locate(self, q: Array, residual: Array) -> Hit:
        """Follows `dynamics.update` at q."""
        contacts = self._contacts
        point_jacobians.compiled(self._dynamics._table, self._points, self._jacobians)
        units = np.repeat([1.0, contacts.length], 3)
        columns = (self._jacobians * units[:, None] / contacts.thresholds).transpose(0, 2, 1)
        target = residual / contacts.thresholds
        if supports := self._supports():
            J = np.vstack(supports) / contacts.thresholds
            unexplained_part = np.eye(len(target)) - np.linalg.pinv(J, 1e-3) @ J
            columns, target = unexplained_part @ columns, unexplained_part @ target
        wrenches = np.linalg.pinv(columns, 1e-6) @ target
        misfits = np.abs(target - np.einsum("lij,lj->li", columns, wrenches)).max(axis=1)
        limit = misfits.min() + _EXPLAINED
        fitting = np.flatnonzero(misfits <= limit)
        best = min(fitting, key=lambda index: (self._depths[index], misfits[index]))
        strengths = np.linalg.svd(columns[best], compute_uv=False)
        wrench = units * wrenches[best]
        if len(strengths) < 6 or strengths[5] < _WEAKEST * strengths[0] or not wrench[:3].any():
            return Hit(self._links[best])
        return self._with_line(q, self._links[best], wrench[:3], wrench[3:])

    def _supports(self) -> list[Array]:
        """The Jacobians of the contacts that are real. A push on a shin can fake one."""
        contacts, gravity = self._contacts, self._dynamics.gravity
        up = -gravity / (np.linalg.norm(gravity) or 1.0)
        supports = []
        for frame in np.flatnonzero(contacts.in_contact):
            force = contacts.wrenches[frame, :3]
            stands = np.linalg.norm(force - (force @ up) * up) < _STEEPEST * (force @ up)
            if stands or not self._dynamics.model.floating_base:
                supports.append(contacts.jacobians[frame, : contacts.components[frame]])
        return supports

    def _with_line(self, q: Array, link: str, force: Array, torque: Array) -> Hit:
        """`torque` is about the link's origin."""
        pose = self._dynamics.frame_pose(q, link)
        inertia = self._dynamics.model._tree.description.links[link].inertia
        centre = pose[:3, :3] @ inertia[:3, 3] / (inertia[3, 3] or 1.0)
        offset = (np.cross(force, torque) + (force @ centre) * force) / (force @ force)
        return Hit(link, force, pose[:3, 3] + offset)
