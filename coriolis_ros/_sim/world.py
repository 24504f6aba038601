"""A URDF in MuJoCo, on a floor, checked against this package's own model of it."""

from __future__ import annotations

import math
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from .._api.dynamics import Dynamics
from .._api.model import Model
from .._dynamics.calls import Closed, closed
from .._dynamics.workspace import Workspace
from .._model.geometry import Array
from .._model.linkage import Linkage
from .._model.markup import parse
from .._model.reading import read_description
from .._model.tree import Tree
from .._settings.robot import build_tree
from .hardships import Hardships
from .robots import Robot

TIMESTEP = 0.001
_PAYLOAD_AT = np.array([0.04, 0.01, 0.06])  # m, in the frame of the link that carries it
_STONES = 2  # the bit of `contype` by which they meet the feet alone


class SimulationError(RuntimeError):
    pass


class World:
    """`model` and `data` are MuJoCo's; `ours` is the model that the observer would build."""

    def __init__(self, robot: Robot, hardships: Hardships, random: np.random.Generator) -> None:
        self.robot, description = robot, read_description(robot.urdf)
        tree = self.tree = build_tree(description, robot.settings)
        spec = _specify(robot, description.text, tree.base_link if tree.floating_base else None)
        _close_loops(spec, tree)
        if robot.gait and hardships.stones:
            _strew_stones(spec, robot, hardships.stones, random)
        self.ours, self.model = Model(tree), _compile(spec)
        self.data = mujoco.MjData(self.model)
        names = tree.joint_names
        joints = [self.model.joint(name) for name in names]
        self.q_index = np.array([joint.qposadr[0] for joint in joints])
        self.v_index = np.array([joint.dofadr[0] for joint in joints])
        self._work = Workspace(tree)
        self.spanning = tree.open if isinstance(tree, Linkage) else tree
        # `q_index` and `v_index` cover the joints with a motor. These also cover those of loops.
        joints = [self.model.joint(name) for name in self.spanning.joint_names]
        self.all_q = np.array([joint.qposadr[0] for joint in joints])
        self.all_v = np.array([joint.dofadr[0] for joint in joints])
        self.armature = np.array([robot.settings.joint(name).armature for name in names])
        self.viscous = np.array([robot.settings.joint(name).viscous for name in names])
        self.effort_limit = np.array([description.joints[n].drive.effort_limit for n in names])
        self.base = self.model.body(tree.base_link).id
        self.feet = [self.model.body(name).id for name in robot.settings.contact_frames]
        self.model.dof_armature[self.v_index] = self.armature
        self.model.dof_damping[self.v_index] = self.viscous
        self._check_mass_matrix(random)
        self._spoil(hardships, random)
        self._take_posture()

    def _spoil(self, hardships: Hardships, random: np.random.Generator) -> None:
        model, size = (
            self.model,
            1.0 if self.robot.gait else self.effort_limit / max(self.effort_limit),
        )
        factors = 1.0 + hardships.mass_error * random.choice([-1.0, 1.0], model.nbody)
        model.body_mass[:] *= factors
        model.body_inertia[:] *= factors[:, None]
        self.friction = hardships.friction * size
        self.armature = self.armature + hardships.rotor_inertia * size
        model.dof_frictionloss[self.v_index] = self.friction
        model.dof_solimp[self.v_index, :2] = 0.999  # By default a joint would creep, not stick.
        model.dof_solref[self.v_index, 0] = 4.0 * TIMESTEP
        model.dof_armature[self.v_index] = self.armature
        if hardships.payload:
            last = self.tree.body_joints[-1].child
            body = model.body(self.tree.base_link if self.robot.gait else last).id
            mass = model.body_mass[body] + hardships.payload
            model.body_ipos[body] += (
                hardships.payload / mass * (_PAYLOAD_AT - model.body_ipos[body])
            )
            model.body_mass[body], model.body_sameframe[body], model.body_simple[body] = mass, 0, 0
        mujoco.mj_setConst(model, self.data)

    def at_motors(self, torque: Array) -> Array:
        """The motors' torques that do the same work as these on MuJoCo's coordinates."""
        if not self.tree.has_loops:
            return torque[self.v_index]
        return torque[self.all_v] @ self._transmission()

    def drive_loops(self, accelerations: Array, given: Array) -> None:
        """Fill in the cranks and rods that give the `given` coordinates their accelerations."""
        if self.tree.has_loops:
            G, is_given = self._transmission(), np.isin(self.all_v, given)
            wanted = accelerations[self.all_v[is_given]]
            accelerations[self.all_v] = G @ np.linalg.solve(G[is_given], wanted)

    def _transmission(self) -> Array:
        """From the motors' rates to those of all joints."""
        return self._closed().G[-len(self.all_v) :, -len(self.v_index) :]

    def _closed(self) -> Closed:
        q = self.tree.neutral()
        q[-len(self.q_index) :] = self.data.qpos[self.q_index]
        if (state := closed(self._work, q)) is None:
            raise SimulationError("The robot has driven a linkage beyond its dead point.")
        return state

    def times_mass_matrix(self, vector: Array) -> Array:
        product = np.empty(self.model.nv)
        mujoco.mj_mulM(self.model, self.data, product, vector)
        return product

    def _check_mass_matrix(self, random: np.random.Generator) -> None:
        """Some MuJoCo releases drop inertial rotations or the root's mass from a URDF."""
        ours, count = Model(self.spanning), len(self.all_q)
        q, first = ours.neutral(), ours.nv - count
        self.data.qpos[self.all_q] = q[-count:] = random.uniform(-1.0, 1.0, count)
        mujoco.mj_forward(self.model, self.data)
        order = [*range(first), *self.all_v]  # Upright, a free joint's speeds are ours.
        theirs = np.array([self.times_mass_matrix(unit) for unit in np.eye(self.model.nv)])
        dynamics = Dynamics(ours, armature=self.model.dof_armature[self.all_v])
        dynamics.update(q, np.zeros(ours.nv))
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
        if self.tree.has_loops:
            self.data.qpos[self.all_q] = self._closed().x[-len(self.all_q) :]
        mujoco.mj_forward(self.model, self.data)
        if self.ours.floating_base:  # It starts inside the floor: raise it until it just touches.
            on_floor = self.model.geom_type[self.data.contact.geom[:, 0]] == 0  # a plane
            self.data.qpos[2] -= self.data.contact.dist[on_floor].min()
            mujoco.mj_forward(self.model, self.data)


def _compile(spec: Any) -> Any:
    return spec.compile()


def _specify(robot: Robot, text: str, free_link: str | None) -> Any:
    urdf = parse(text, "The description")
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
    return spec


def _close_loops(spec: Any, tree: Tree) -> None:
    for pin in tree.description.pins:
        for link in pin.links:
            spec.body(link).add_site(name=link)
        equality = spec.add_equality(
            type=mujoco.mjtEq.mjEQ_CONNECT, objtype=mujoco.mjtObj.mjOBJ_SITE
        )
        equality.name1, equality.name2 = pin.links
        equality.solref[0], equality.solimp[:2] = 2.0 * TIMESTEP, 0.9999  # as stiff as is stable


def _strew_stones(spec: Any, robot: Robot, height: float, random: np.random.Generator) -> None:
    """Flat ones along the circle, from a little way after the start."""
    for foot in robot.settings.contact_frames:
        for geom in spec.body(foot).geoms:
            geom.contype |= _STONES
    radius = robot.gait.radius if robot.gait else 0.0
    for along in np.arange(0.55, math.tau * radius - 0.55, 0.05):
        angle, distance = along / radius, radius + random.uniform(-0.3, 0.3)
        spec.worldbody.add_geom(
            type=mujoco.mjtGeom.mjGEOM_ELLIPSOID,
            size=[*random.uniform(0.06, 0.12, 2), random.uniform(0.3, 1.0) * height],
            pos=[distance * math.sin(angle), radius - distance * math.cos(angle), 0.0],
            contype=0,
            conaffinity=_STONES,
        )
