"""The equalities of a compiled MuJoCo model, as pins and gearings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from .assembly import LEVER
from .constraints import Gearing, Pin
from .couplings import differential_doubt, loop_doubt
from .geometry import Array, rotation_from_quaternion, transform

_CONNECT, _WELD, _JOINT, _TENDON = range(4)  # mjtEq
_FREE, _HINGE = 0, 3  # mjtJoint, in which slides come just before hinges
_CORNERS = np.array([[0.0, 0.0, 0.0, 1.0], [LEVER, 0.0, 0.0, 1.0], [0.0, LEVER, 0.0, 1.0]])
_Sum = tuple[dict[str, float], float]  # a factor for some joints, and the sum's reference value


def pose(position: Array, wxyz: Array) -> Array:
    return transform(rotation_from_quaternion(wxyz[[1, 2, 3, 0]]), position)


class Equalities:
    """`bodies` and `joints` have the names of those that belong to the robot, by their numbers."""

    def __init__(
        self, mujoco: Any, model: Any, bodies: Mapping[int, str], joints: Mapping[int, str]
    ) -> None:
        self._mujoco, self._model, self._bodies, self._joints = mujoco, model, bodies, joints
        self.pins, self.gearings, self.doubts = list[Pin](), list[Gearing](), list[str]()
        self._used_tendons: set[int] = set()
        for index in np.flatnonzero(model.eq_active0).tolist():
            name, kind = model.equality(index).name or f"equality{index}", model.eq_type[index]
            is_read = kind <= _TENDON and (self._pin if kind <= _WELD else self._gear)(index, name)
            if not is_read:
                self.doubts.append(loop_doubt(f"The equality '{name}'"))
        for index in sorted(set(range(model.ntendon)) - self._used_tendons):
            what, terms = f"The tendon '{model.tendon(index).name or index}'", self._tendon(index)
            self.doubts.append(
                differential_doubt(what, list(terms[0])) if terms else loop_doubt(what)
            )

    def _pin(self, index: int, name: str) -> bool:
        """A weld is three pins."""
        model, data = self._model, self._model.eq_data[index]
        ids, is_weld = (
            [model.eq_obj1id[index], model.eq_obj2id[index]],
            model.eq_type[index] == _WELD,
        )
        if model.eq_objtype[index] == self._mujoco.mjtObj.mjOBJ_SITE.value:
            frames = [pose(model.site_pos[site], model.site_quat[site]) for site in ids]
            ids = model.site_bodyid[ids]
        elif is_weld:
            frames = [pose(data[3:6], data[6:10]), transform(None, data[:3])]
        else:
            frames = [transform(None, data[:3]), transform(None, data[3:6])]
        roots = set(model.body_rootid[ids].tolist())
        floating = set(model.jnt_bodyid[model.jnt_type == _FREE].tolist())
        if (len(roots) > 1 and roots & floating) or not self._bodies.keys() >= set(ids):
            return False
        links = tuple(self._bodies[body] for body in ids)
        for corner in _CORNERS[: 3 if is_weld and data[10] else 1]:
            self.pins.append(Pin(name, links, (np.array(frames) @ corner)[:, :3]))
        return True

    def _gear(self, index: int, name: str) -> bool:
        model = self._model
        ids = int(model.eq_obj1id[index]), int(model.eq_obj2id[index])
        read = self._joint if model.eq_type[index] == _JOINT else self._tendon
        left, right = (read(each) if each >= 0 else ({}, 0.0) for each in ids)
        if left is None or right is None:
            return False
        gearing = Gearing(name, left[0], right[0], Polynomial(model.eq_data[index, :5]))
        self.gearings.append(gearing.shifted(-left[1], -right[1]))
        self._used_tendons.update(ids if model.eq_type[index] == _TENDON else ())
        return True

    def _joint(self, j: int) -> _Sum | None:
        if j not in self._joints or self._model.jnt_type[j] < _HINGE - 1:
            return None
        return {self._joints[j]: 1.0}, float(self._model.qpos0[self._model.jnt_qposadr[j]])

    def _tendon(self, index: int) -> _Sum | None:
        """None for a spatial one."""
        model, factors = self._model, dict[str, float]()
        for wrap in model.tendon_adr[index] + np.arange(model.tendon_num[index]):
            if model.wrap_type[wrap] != self._mujoco.mjtWrap.mjWRAP_JOINT.value:
                return None
            name = self._joints[model.wrap_objid[wrap]]
            factors[name] = factors.get(name, 0.0) + float(model.wrap_prm[wrap])
        return factors, float(model.tendon_length0[index])
