"""Reads MJCF through MuJoCo's own compiler, so that every element means what it does there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._installation import require
from .description import Description, Drive, Joint, Link
from .geometry import Array, rotation_about, transform
from .inertia import pseudo_inertia
from .mjcf_forces import gear_of, other_forces, rotors_and_damping
from .mjcf_loading import STAND_IN, compiled
from .mjcf_loops import Equalities, pose
from .shapes import Shape
from .sizes import EARTH_GRAVITY

_KINDS = ("floating", "spherical", "prismatic", "revolute")  # in the order of mjtJoint
_SHAPES = {2: "sphere", 3: "capsule", 4: "sphere", 5: "cylinder", 6: "box", 7: "box"}  # mjtGeom


def read_mjcf(text: str, path: Path | None) -> Description:
    require("mujoco")
    import mujoco

    return _Reader(mujoco, compiled(mujoco, text, path)).describe()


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
            frame = pose(model.body_ipos[body], model.body_iquat[body])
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
                place = pose(model.site_pos[site], model.site_quat[site])
                self._weld(self._bodies[body], sites[site], place)
        gyros = model.sensor_objid[model.sensor_type == self._mujoco.mjtSensor.mjSENS_GYRO]
        gyros = sorted(gyros, key=lambda site: model.site_bodyid[site] == 0)  # The world's last.
        doubts = [
            f"The free body '{self._bodies[body]}' is not part of the robot, and is left out."
            for body in loose
        ]
        bodies = {body: self._bodies[body] for body in kept}
        joints = {j: name for j, name in enumerate(self._names) if model.jnt_bodyid[j] in bodies}
        loops = Equalities(self._mujoco, model, bodies, joints)
        description = Description(
            bytes(model.names).partition(b"\0")[0].decode(errors="replace"),
            list(self._links.values()),
            list(self._joints.values()),
            [*doubts, *loops.doubts, *self._forces(kept)],
            imu_link=next((sites[site] for site in gyros if site in sites), ""),
        )
        description.gravity = self._own_gravity()
        description.pins, description.gearings = tuple(loops.pins), tuple(loops.gearings)
        positions = np.split(
            (model.key_qpos[0] if model.nkey else model.qpos0).copy(), model.jnt_qposadr[1:]
        )
        description.reference = {  # A ball's quaternion has w last.
            name: np.roll(positions[j], -1) for j, name in joints.items()
        }
        description.instrumented = [joints[j] for j in self._instrumented() if j in joints]
        return description

    def _instrumented(self) -> list[int]:
        model, kinds = self._model, self._mujoco.mjtObj
        driven = model.actuator_trnid[model.actuator_trntype <= 1, 0]
        sensed = model.sensor_objid[model.sensor_objtype == kinds.mjOBJ_JOINT.value]
        return list(dict.fromkeys([*driven.tolist(), *sensed.tolist()]))

    def _own_gravity(self) -> tuple[float, ...] | None:
        options = self._model.opt
        is_off = options.disableflags & self._mujoco.mjtDisableBit.mjDSBL_GRAVITY.value
        gravity = (0.0, 0.0, 0.0) if is_off else tuple(options.gravity.tolist())
        return None if np.allclose(gravity, (0.0, 0.0, -EARTH_GRAVITY), atol=0.01) else gravity

    def _forces(self, kept: list[int]) -> Iterator[str]:
        model = self._model
        if (gravity := self._own_gravity()) is not None:
            yield (
                f"The file's gravity is {list(gravity)}. It is used only if the parameter "
                "'gravity' is set to it, as the starter file does."
            )
        if lifted := [self._bodies[body] for body in kept if model.body_gravcomp[body]]:
            yield (
                f"MuJoCo compensates the gravity of {lifted} (gravcomp). That force will appear "
                "as contact unless the effort includes it. If it applies to the whole robot, set "
                "'effort_includes_gravity' to false."
            )
        other = other_forces(self._mujoco, model) * np.isin(model.jnt_bodyid, kept)
        if other.any():
            yield (
                "MuJoCo's dynamics have a force on "
                f"{[self._names[j] for j in other.nonzero()[0]]} that is not modelled here, of up "
                f"to {other.max():.2g} at random states. It will appear as contact. Look for a "
                "fluid, a tendon, or a nonlinear spring or damper."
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
        origin = pose(model.body_pos[body], model.body_quat[body])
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
            gear, is_motor = abs(gear_of(model, a)), model.actuator_biastype[a] == 0
            control = getattr(model, "actuator_ctrladr", range(model.nu))[a]
            if model.actuator_forcelimited[a]:
                limits.append(gear * np.abs(model.actuator_forcerange[a]).max())
            elif is_motor and model.actuator_ctrllimited[control]:
                most = np.abs(
                    model.actuator_gainprm[a, 0] * model.actuator_ctrlrange[control]
                ).max()
                limits.append(gear * most)
        lower, upper = model.jnt_range[j] if model.jnt_limited[j] else (-math.inf, math.inf)
        return Drive(
            effort_limit=float(min(limits, default=0.0)),
            lower=float(lower),
            upper=float(upper),
            viscous=float(self._damping[dof]),
            coulomb=float(model.dof_frictionloss[dof]),
            armature=float(self._rotors[dof]),
            stiffness=float(model.jnt_stiffness[j]),
            spring_rest=float(model.qpos_spring[model.jnt_qposadr[j]]),
        )

    def _shapes(self, body: int) -> Iterator[Shape]:
        model = self._model
        for geom in np.flatnonzero(model.geom_bodyid == body):
            centre, size = np.split(model.geom_aabb[geom], 2)  # A mesh gives its box.
            if (kind := _SHAPES.get(int(model.geom_type[geom]))) and size.max() > STAND_IN:
                place = pose(model.geom_pos[geom], model.geom_quat[geom]) @ transform(None, centre)
                collides = bool(model.geom_contype[geom] or model.geom_conaffinity[geom])
                yield Shape(kind, place, size.copy(), collides=collides)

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
