"""Reads MJCF through MuJoCo's own compiler, so that every element means what it does there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._installation import require
from .couplings import differential_doubt, loop_doubt
from .description import Description, Drive, Joint, Link
from .geometry import Array, rotation_about, rotation_from_quaternion, transform
from .inertia import pseudo_inertia
from .mjcf_forces import other_forces, rotors_and_damping
from .mjcf_loading import compiled
from .shapes import Shape
from .sizes import EARTH_GRAVITY

_KINDS = ("floating", "spherical", "prismatic", "revolute")  # in the order of mjtJoint
_SHAPES = {2: "sphere", 3: "capsule", 4: "sphere", 5: "cylinder", 6: "box", 7: "box"}  # mjtGeom


def read_mjcf(text: str, path: Path | None) -> Description:
    require("mujoco")
    import mujoco

    return _Reader(mujoco, compiled(mujoco, text, path)).describe()


def _pose(position: Array, wxyz: Array) -> Array:
    return transform(rotation_from_quaternion(wxyz[[1, 2, 3, 0]]), position)


class _Reader:
    def __init__(self, mujoco: Any, model: Any) -> None:
        self._mujoco, self._model = mujoco, model
        self._links: dict[str, Link] = {}
        self._joints: dict[str, Joint] = {}
        self._bodies = [model.body(i).name or f"body{i}" for i in range(model.nbody)]
        self._names = [model.joint(j).name or f"joint{j}" for j in range(model.njnt)]
        self._rotors, self._damping = rotors_and_damping(model)

    def describe(self) -> Description:
        model, loose = self._model, self._loose_bodies()
        kept = [body for body in range(model.nbody) if model.body_rootid[body] not in loose]
        for body in kept:
            frame = _pose(model.body_ipos[body], model.body_iquat[body])
            inertia = pseudo_inertia(
                model.body_mass[body], np.diag(model.body_inertia[body]), frame
            )
            name = self._bodies[body]
            self._links[name] = Link(name, inertia, tuple(self._shapes(body)))
        for body in kept[1:]:
            self._attach(body)
        sites = {}
        for site in range(model.nsite):
            if (body := model.site_bodyid[site]) in kept:
                sites[site] = self._add_frame(model.site(site).name or f"site{site}", "site")
                pose = _pose(model.site_pos[site], model.site_quat[site])
                self._weld(self._bodies[body], sites[site], pose)
        gyros = model.sensor_objid[model.sensor_type == self._mujoco.mjtSensor.mjSENS_GYRO]
        gyros = sorted(gyros, key=lambda site: model.site_bodyid[site] == 0)  # The world's last.
        doubts = [f"The loose body '{self._bodies[body]}' is left out." for body in loose]
        description = Description(
            bytes(model.names).partition(b"\0")[0].decode(errors="replace"),
            list(self._links.values()),
            list(self._joints.values()),
            [*doubts, *self._couplings(), *self._forces(kept)],
            imu_link=next((sites[site] for site in gyros if site in sites), ""),
        )
        description.gravity = self._own_gravity()
        return description

    def _own_gravity(self) -> tuple[float, ...] | None:
        options = self._model.opt
        is_off = options.disableflags & self._mujoco.mjtDisableBit.mjDSBL_GRAVITY.value
        gravity = (0.0, 0.0, 0.0) if is_off else tuple(options.gravity.tolist())
        return None if np.allclose(gravity, (0.0, 0.0, -EARTH_GRAVITY), atol=0.01) else gravity

    def _forces(self, kept: list[int]) -> Iterator[str]:
        model = self._model
        if (gravity := self._own_gravity()) is not None:
            yield (
                f"The file's gravity is {list(gravity)}, which counts only where 'gravity' is set "
                "to it. The starter file does that."
            )
        if lifted := [self._bodies[body] for body in kept if model.body_gravcomp[body]]:
            yield (
                f"MuJoCo compensates the gravity of {lifted} (gravcomp), which will read as "
                "contact unless the effort holds it. If that is the whole robot, set "
                "'effort_includes_gravity' to false."
            )
        other = other_forces(self._mujoco, model) * np.isin(model.jnt_bodyid, kept)
        if other.any():
            yield (
                f"MuJoCo's dynamics hold a force on {[self._names[j] for j in other.nonzero()[0]]} "
                f"that ours lack, up to {other.max():.2g} at random states, and it will read as "
                "contact. Look for a fluid, a tendon, or a spring or a damper that is not linear."
            )

    def _loose_bodies(self) -> list[int]:
        """Free objects of a scene, which have no joints of their own."""
        model = self._model
        roots = model.body_rootid[model.jnt_bodyid]
        jointed = set(roots[model.jnt_type != 0].tolist())
        return sorted(set(roots.tolist()) - jointed) if jointed else []

    def _attach(self, body: int) -> None:
        """A body may have several joints, each about an anchor: a chain of massless links."""
        model, name = self._model, self._bodies[body]
        parent = self._bodies[model.body_parentid[body]]
        origin = _pose(model.body_pos[body], model.body_quat[body])
        joints = range(model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body])
        for j in joints:
            kind, axis, anchor = _KINDS[model.jnt_type[j]], model.jnt_axis[j], model.jnt_pos[j]
            origin, zero = origin @ transform(None, anchor), model.qpos0[model.jnt_qposadr[j]]
            if kind == "floating":  # Its position is absolute.
                origin, anchor = np.eye(4), np.zeros(3)
            elif kind == "prismatic":
                origin = origin @ transform(None, -zero * axis)
            elif kind == "revolute":
                origin = origin @ transform(rotation_about(axis, -zero))
            is_last = j == joints[-1] and not anchor.any()
            child = name if is_last else self._add_frame(f"{self._names[j]}_frame", "joint")
            axes = (axis.copy(),) if kind in _KINDS[2:] else ()
            self._joints[self._names[j]] = Joint(
                self._names[j], kind, parent, child, origin, axes, drive=self._drive(j)
            )
            parent, origin = child, transform(None, -anchor)
        if parent != name:
            self._weld(parent, name, origin)

    def _drive(self, j: int) -> Drive:
        model, dof = self._model, self._model.jnt_dofadr[j]
        limits = [np.abs(model.jnt_actfrcrange[j]).max()] * int(model.jnt_actfrclimited[j])
        for a in np.flatnonzero((model.actuator_trntype <= 1) & (model.actuator_trnid[:, 0] == j)):
            gear, is_motor = abs(model.actuator_gear[a, 0]), model.actuator_biastype[a] == 0
            if model.actuator_forcelimited[a]:
                limits.append(gear * np.abs(model.actuator_forcerange[a]).max())
            elif is_motor and model.actuator_ctrllimited[a]:
                most = np.abs(model.actuator_gainprm[a, 0] * model.actuator_ctrlrange[a]).max()
                limits.append(gear * most)
        lower, upper = model.jnt_range[j] if model.jnt_limited[j] else (-math.inf, math.inf)
        return Drive(
            effort_limit=float(min(limits, default=0.0)),
            lower=float(lower),
            upper=float(upper),
            viscous=float(self._damping[dof]),
            coulomb=float(model.dof_frictionloss[dof]),
            armature=float(self._rotors[dof]),
        )

    def _shapes(self, body: int) -> Iterator[Shape]:
        model = self._model
        for geom in np.flatnonzero(model.geom_bodyid == body):
            if kind := _SHAPES.get(int(model.geom_type[geom])):  # A mesh gives its box.
                centre, size = np.split(model.geom_aabb[geom], 2)
                pose = _pose(model.geom_pos[geom], model.geom_quat[geom]) @ transform(None, centre)
                collides = bool(model.geom_contype[geom] or model.geom_conaffinity[geom])
                yield Shape(kind, pose, size.copy(), collides=collides)

    def _add_frame(self, name: str, suffix: str) -> str:
        while name in self._links:
            name += f"_{suffix}"
        self._links[name] = Link(name, np.zeros((4, 4)))
        return name

    def _weld(self, parent: str, child: str, origin: Array) -> None:
        name = f"{child}_mount"
        while name in self._names or name in self._joints:
            name += "_"
        self._joints[name] = Joint(name, "fixed", parent, child, origin)

    def _couplings(self) -> Iterator[str]:
        model, wraps_joint = self._model, self._mujoco.mjtWrap.mjWRAP_JOINT
        for index in range(model.neq):
            yield loop_doubt(f"The equality '{model.equality(index).name or index}'")
        for index, start in enumerate(model.tendon_adr):
            path = slice(start, start + model.tendon_num[index])
            joints = model.wrap_objid[path][model.wrap_type[path] == wraps_joint]
            what = f"The tendon '{model.tendon(index).name or index}'"
            names = [self._names[j] for j in joints]
            yield differential_doubt(what, names) if names else loop_doubt(what)
        for j in np.flatnonzero(model.jnt_stiffness):
            yield f"Joint '{self._names[j]}' has a spring, whose force will read as contact."
