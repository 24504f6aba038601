"""Steps a robot under its controller, and reads its sensors and the truth."""

from __future__ import annotations

from typing import NamedTuple

import mujoco
import numpy as np

from .._model.geometry import Array
from .hardships import KIND, Hardships
from .reaching import Reacher
from .robots import Robot
from .sensors import Sensors
from .walking import Walker
from .world import TIMESTEP, SimulationError, World

TOUCHING = 5.0  # N: the true force above which a foot counts as in contact
_CONTROL_EVERY = 2  # steps: 500 Hz leaves a small machine time for the observer
_MOTOR_SHARE = 0.4  # of a torque command reached in one step: a lag of 2 ms


class Reading(NamedTuple):
    """One instant. `joints` and `imu` carry the sensors' faults; the rest is exact."""

    time: float
    stamp: float | None  # as the driver gives it; None where it sends nothing
    joints: Array  # (3, joints): position, velocity, effort
    imu: Array  # (6,): angular velocity, linear acceleration
    base_pose: Array  # (7,): x y z qx qy qz qw
    base_twist: Array  # (6,): linear, angular, along the base's axes
    wrenches: Array  # (feet, 6): force, and torque about the foot's origin, along the base's axes


class Simulation:
    def __init__(
        self, robot: Robot, noise: bool = False, hardships: Hardships = KIND, seed: int = 0
    ) -> None:
        random = np.random.default_rng(seed)
        world = self.world = World(robot, hardships, random)
        self._controller = Walker(world, robot.gait) if robot.gait else Reacher(world)
        self._sensors = Sensors(
            robot.noise if noise else None, hardships, len(world.q_index), random
        )
        self._lowest = 0.6 * world.data.xpos[world.base, 2] if robot.gait else -np.inf
        self._effort = self._controller.torque(0.0)
        self.steps = 0

    @property
    def time(self) -> float:
        return self.steps * TIMESTEP

    def step(self, push: tuple[str, Array] | None = None, command: Array | None = None) -> Reading:
        """Advance 1 ms, and return the instant at which the step began.

        `push` is a link and a wrench at its centre of mass, along the world's axes. `command`
        replaces the controller's torques.
        """
        world, time = self.world, self.time
        model, data = world.model, world.data
        mujoco.mj_step1(model, data)
        if command is not None or self.steps % _CONTROL_EVERY == 0:
            wanted = self._controller.torque(time) if command is None else command
            self._wanted = np.minimum(np.maximum(wanted, -world.effort_limit), world.effort_limit)
        self._effort += _MOTOR_SHARE * (self._wanted - self._effort)
        data.qfrc_applied[world.v_index] = self._effort
        data.xfrc_applied[:] = 0.0
        if push:
            data.xfrc_applied[model.body(push[0]).id] = push[1]
        joints = np.array([data.qpos[world.q_index], data.qvel[world.v_index], self._effort])
        axes = data.xmat[world.base].reshape(3, 3)
        pose = np.concatenate([data.xpos[world.base], data.xquat[world.base, [1, 2, 3, 0]]])
        twist = np.zeros(6)
        if world.ours.floating_base:
            twist[:3], twist[3:] = data.qvel[:3] @ axes, data.qvel[3:6]

        mujoco.mj_step2(model, data)  # Its forces and sensors are those before it integrates.
        self.steps += 1
        if not pose[2] > self._lowest:
            raise SimulationError(f"The robot fell at {time:.2f} s.")
        joints, imu = self._sensors.read(joints, data.sensordata)
        stamp = self._sensors.stamp(time) if (self.steps - 1) % self._sensors.every == 0 else None
        return Reading(time, stamp, joints, imu, pose, twist, self._foot_wrenches())

    def _foot_wrenches(self) -> Array:
        world, data = self.world, self.world.data
        wrenches, centre = np.empty((len(world.feet), 2, 3)), data.subtree_com[world.base]
        axes = data.xmat[world.base]
        for wrench, foot in zip(wrenches.reshape(-1, 6), world.feet, strict=True):
            # From the centre of mass and the world's axes to the foot and the base's.
            mujoco.mju_transformSpatial(
                wrench, data.cfrc_ext[foot], 1, data.xpos[foot], centre, axes
            )
        return wrenches[:, ::-1].reshape(-1, 6)  # MuJoCo has the torque first.
