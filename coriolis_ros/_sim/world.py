"""A URDF in MuJoCo, on a floor, checked against this package's own model of it."""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from .._api.dynamics import Dynamics
from .._model.geometry import Array
from .._model.source import read_robot
from .._model.urdf import read_urdf
from .._settings.robot import build_model
from .robots import Robot

TIMESTEP = 0.001


class SimulationError(RuntimeError):
    pass


class World:
    """`model` and `data` are MuJoCo's; `ours` is the model that the observer would build."""

    def __init__(self, robot: Robot, mass_error: float, random: np.random.Generator) -> None:
        self.robot = robot
        self.ours = build_model(read_urdf(robot.urdf), robot.settings)
        self.model = _compile(robot, self.ours.base_link if self.ours.floating_base else None)
        self.data = mujoco.MjData(self.model)
        names = self.ours.joint_names
        joints = [self.model.joint(name) for name in names]
        self.q_index = np.array([joint.qposadr[0] for joint in joints])
        self.v_index = np.array([joint.dofadr[0] for joint in joints])
        self.armature = np.array([robot.settings.joint(name).armature for name in names])
        self.viscous = np.array([robot.settings.joint(name).viscous for name in names])
        self.effort_limit = np.array(
            [self.ours._tree.description.joints[n].effort_limit for n in names]
        )
        self.base = self.model.body(self.ours.base_link).id
        self.feet = [self.model.body(name).id for name in robot.settings.contact_frames]
        self.model.dof_armature[self.v_index] = self.armature
        self.model.dof_damping[self.v_index] = self.viscous
        self._check_mass_matrix(random)

        factors = 1.0 + mass_error * random.choice([-1.0, 1.0], self.model.nbody)
        self.model.body_mass[:] *= factors
        self.model.body_inertia[:] *= factors[:, None]
        mujoco.mj_setConst(self.model, self.data)
        self._take_posture()

    def times_mass_matrix(self, vector: Array) -> Array:
        product = np.empty(self.model.nv)
        mujoco.mj_mulM(self.model, self.data, product, vector)
        return product

    def _check_mass_matrix(self, random: np.random.Generator) -> None:
        """Some MuJoCo releases drop inertial rotations or the root's mass from a URDF."""
        q, first = self.ours.neutral(), self.ours.nv - len(self.q_index)
        self.data.qpos[self.q_index] = q[-len(self.q_index) :] = random.uniform(
            -1.0, 1.0, len(self.q_index)
        )
        mujoco.mj_forward(self.model, self.data)
        order = [*range(first), *self.v_index]  # Upright, a free joint's speeds are ours.
        theirs = np.array([self.times_mass_matrix(unit) for unit in np.eye(self.model.nv)])
        dynamics = Dynamics(self.ours, armature=self.armature)
        dynamics.update(q, np.zeros(self.ours.nv))
        error = np.abs(theirs[np.ix_(order, order)] - dynamics.H).max() / dynamics.H.max()
        if not error < 1e-6:
            raise SimulationError(
                f"MuJoCo {mujoco.__version__} read '{self.ours.name}' with a mass matrix that is "
                f"off by {error:.1e} of its largest entry. Install another MuJoCo release."
            )

    def _take_posture(self) -> None:
        mujoco.mj_resetData(self.model, self.data)
        for name, index in zip(self.ours.joint_names, self.q_index, strict=True):
            angles = (angle for end, angle in self.robot.posture.items() if name.endswith(end))
            self.data.qpos[index] = next(angles, 0.0)
        mujoco.mj_forward(self.model, self.data)
        if self.ours.floating_base:  # It starts inside the floor: raise it until it just touches.
            self.data.qpos[2] -= self.data.contact.dist.min()
            mujoco.mj_forward(self.model, self.data)


def _compile(robot: Robot, free_link: str | None) -> Any:
    urdf = read_robot(robot.urdf)
    options = {"fusestatic": "false", "discardvisual": "false", "inertiafromgeom": "false"}
    ElementTree.SubElement(ElementTree.SubElement(urdf, "mujoco"), "compiler", options)
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf, encoding="unicode"))
    spec.option.timestep = TIMESTEP
    spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    for geom in spec.geoms:
        geom.conaffinity = 0  # Links meet the floor, but not each other.
    spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_PLANE, size=[10.0, 10.0, 0.1], rgba=[0.3, 0.35, 0.4, 1.0]
    )
    spec.worldbody.add_light(pos=[0.0, 0.0, 8.0], dir=[0.0, 0.0, -1.0])
    if free_link:
        spec.body(free_link).add_freejoint()
    spec.body(robot.settings.imu_frame or urdf.findall("link")[0].get("name")).add_site(name="imu")
    for sensor in (mujoco.mjtSensor.mjSENS_GYRO, mujoco.mjtSensor.mjSENS_ACCELEROMETER):
        spec.add_sensor(type=sensor, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="imu")
    return spec.compile()
