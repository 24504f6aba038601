"""A controller that walks bipeds and quadrupeds round a circle, by joint torques alone.

Standing feet share the wrench that keeps the trunk on its path. Swinging feet follow an arc to
their next foothold.
"""

from __future__ import annotations

import math

import mujoco
import numpy as np

from .._model.geometry import Array, skew
from .robots import Gait
from .world import World

_START = 1.0  # s of standing before the first step
_SPEED_UP = 2.0  # s
_LANDING_SPEED = 0.25  # m/s
_TRUNK_STIFFNESS, _TRUNK_DAMPING = np.array([20.0, 20.0, 200.0]), np.array([8.0, 8.0, 25.0])
_TURN_STIFFNESS, _TURN_DAMPING = 300.0, 30.0
_FOOT_STIFFNESS, _FOOT_DAMPING = 2500.0, 100.0
_FRICTION = 0.6
_SLIDING = 0.5  # rad/s, above which the joints' friction is made up for
_ANKLE_LEVER = 0.05  # m, at which a foot's torque costs as much as its force


def _heading(yaw: float) -> Array:
    cosine, sine = math.cos(yaw), math.sin(yaw)
    return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])


def _turn_towards(target: Array, actual: Array) -> Array:
    """The small rotation from `actual` to `target`, along the world's axes."""
    E = target @ actual.reshape(3, 3).T
    return 0.5 * np.array([E[2, 1] - E[1, 2], E[0, 2] - E[2, 0], E[1, 0] - E[0, 1]])


class Walker:
    def __init__(self, world: World, gait: Gait) -> None:
        self._world, self._gait = world, gait
        model, data, tree = world.model, world.data, world.tree
        self._legs = [
            world.all_v[np.array(tree.ancestors(tree.frames[foot].body)[:-6]) - 6]
            for foot in world.robot.settings.contact_frames
        ]
        feet = (tree.frames[foot].body for foot in world.robot.settings.contact_frames)
        of_legs = tree.rows(body for foot in feet for body in tree.ancestors(foot))
        self._upper = ~np.isin(range(6, tree.nv), of_legs)  # a waist and arms
        self._posture = data.qpos[world.q_index]
        self._size = len(self._legs[0])  # 3 for point feet, 6 for flat ones
        self._mass = float(model.body_subtreemass[world.base])
        self._home = data.subtree_com[world.base].copy()
        self._stance = data.xpos[world.feet] - self._home
        self._stance[:, 0] -= self._stance[:, 0].mean()
        self._lift_off = data.xpos[world.feet].copy()
        self._inertia = np.array(
            [world.times_mass_matrix(np.eye(model.nv)[i])[i] for i in (3, 4, 5)]
        )
        self._jacobians = np.zeros((len(world.feet), 6, model.nv))
        self._grasp = np.tile(np.eye(6)[:, : self._size], (len(world.feet), 1, 1))
        self._cost = np.repeat([1.0, _ANKLE_LEVER**2], 3)[: self._size]

    def torque(self, time: float) -> Array:
        world, gait, data = self._world, self._gait, self._world.data
        mujoco.mj_subtreeVel(world.model, data)
        centre, velocity = data.subtree_com[world.base], data.subtree_linvel[world.base]
        yaw, speed, place = self._path(time)
        heading = _heading(yaw)
        sway, sway_rate, sway_acceleration = self._sway(time)
        error = place + sway * heading[:, 1] - centre
        rate_error = speed * heading[:, 0] + sway_rate * heading[:, 1] - velocity
        acceleration = _TRUNK_STIFFNESS * error + _TRUNK_DAMPING * rate_error
        acceleration += sway_acceleration * heading[:, 1] - world.model.opt.gravity
        spin_error = -data.xmat[world.base].reshape(3, 3) @ data.qvel[3:6]
        spin_error[2] += speed / gait.radius
        turn = _TURN_STIFFNESS * _turn_towards(heading, data.xmat[world.base])
        spin_up = (turn + _TURN_DAMPING * spin_error) @ heading
        moment = heading @ (self._inertia * spin_up)
        correction = -(error + 0.15 * rate_error) * gait.steps_to_balance

        loads, accelerations = np.zeros(len(world.feet)), np.zeros(world.model.nv)
        for foot, (body, J) in enumerate(zip(world.feet, self._jacobians, strict=True)):
            mujoco.mj_jacBody(world.model, data, J[:3], J[3:], body)
            self._grasp[foot, 3:, :3] = skew((data.xpos[body] - centre).tolist())
            loads[foot], swing = self._schedule(time, foot)
            if swing is None:
                self._lift_off[foot] = data.xpos[body]
            else:
                accelerations[self._legs[foot]] = self._swing(time, foot, swing, correction)
        world.drive_loops(accelerations, np.concatenate(self._legs))
        wrenches = self._share(np.concatenate([self._mass * acceleration, moment]), loads)
        support = wrenches.ravel() @ self._jacobians[:, : self._size].reshape(-1, world.model.nv)
        torque = world.times_mass_matrix(accelerations) + data.qfrc_bias - support
        if self._upper.any():  # It keeps its posture, and goes with the trunk.
            upper, q = world.v_index[self._upper], data.qpos[world.q_index]
            accelerations[:6] = *(acceleration + world.model.opt.gravity), *spin_up
            accelerations[upper] = (
                400.0 * (self._posture - q)[self._upper] - 40.0 * data.qvel[upper]
            )
            torque[upper] = (world.times_mass_matrix(accelerations) + data.qfrc_bias)[upper]
        sliding = world.friction * np.tanh(data.qvel[world.v_index] / _SLIDING)
        return np.asarray(world.at_motors(torque) + sliding)

    def _path(self, time: float) -> tuple[float, float, Array]:
        """Yaw, speed and position of the centre of mass, without its sway."""
        gait, walking = self._gait, max(time - _START, 0.0)
        ramp = min(walking / _SPEED_UP, 1.0)
        yaw = gait.speed * (walking - _SPEED_UP * ramp * (1.0 - 0.5 * ramp)) / gait.radius
        along = gait.radius * np.array([math.sin(yaw), 1.0 - math.cos(yaw), 0.0])
        return yaw, gait.speed * ramp, self._home + along

    def _sway(self, time: float) -> tuple[float, float, float]:
        """It peaks in the middle of the first foot's stance, and builds up while standing."""
        gait = self._gait
        rate, size = math.tau / gait.period, gait.sway * min(time / _START, 1.0)
        angle = rate * (time - _START) - math.pi * gait.stance_share
        offset = size * math.cos(angle)
        return offset, -size * rate * math.sin(angle), -rate * rate * offset

    def _schedule(self, time: float, foot: int) -> tuple[float, float | None]:
        """The foot's share of load, and its progress from 0 to 1 if it swings."""
        gait = self._gait
        cycles = (time - _START) / gait.period - gait.phases[foot]
        if cycles < -0.5:
            return 1.0, None
        phase = cycles % 1.0
        if phase >= gait.stance_share:
            return 0.0, (phase - gait.stance_share) / (1.0 - gait.stance_share)
        overlap = gait.stance_share - 0.5
        loading = phase / overlap if cycles > 0.0 and time > _START + 0.25 * gait.period else 1.0
        return 0.2 + 0.8 * min(loading, (gait.stance_share - phase) / overlap, 1.0), None

    def _swing(self, time: float, foot: int, progress: float, correction: Array) -> Array:
        """The leg's joint accelerations."""
        gait, data, body = self._gait, self._world.data, self._world.feet[foot]
        duration = gait.period * (1.0 - gait.stance_share)
        yaw, _, place = self._path(
            time + (1.0 - progress) * duration + 0.5 * gait.period * gait.stance_share
        )
        heading = _heading(yaw)
        stride = place + heading @ self._stance[foot] + correction - self._lift_off[foot]
        stride[2] = 0.0
        rate = math.pi / duration
        cosine, sine = math.cos(math.pi * progress), math.sin(math.pi * progress)
        # Height is a sin + b sin^2, which leaves and meets the floor at the landing speed.
        a = _LANDING_SPEED / rate
        b = gait.clearance - a
        target = self._lift_off[foot] + 0.5 * (1.0 - cosine) * stride
        target[2] = self._home[2] + self._stance[foot, 2] + (a + b * sine) * sine
        velocity, acceleration = 0.5 * rate * sine * stride, 0.5 * rate**2 * cosine * stride
        velocity[2] = rate * cosine * (a + 2.0 * b * sine)
        acceleration[2] = rate**2 * (2.0 * b * (cosine**2 - sine**2) - a * sine)

        J = self._jacobians[foot, : self._size]
        wanted = _FOOT_STIFFNESS * (target - data.xpos[body]) + _FOOT_DAMPING * velocity
        wanted += acceleration
        if self._size == 6:
            level = _FOOT_STIFFNESS * _turn_towards(heading, data.xmat[body])
            wanted = np.concatenate([wanted, level])
        return np.linalg.solve(J[:, self._legs[foot]], wanted - _FOOT_DAMPING * (J @ data.qvel))

    def _share(self, wrench: Array, loads: Array) -> Array:
        """The least foot wrenches that sum to `wrench`, kept within friction."""
        weighted = self._grasp * (loads[:, None, None] * self._cost)
        normal = np.einsum("fik,fjk->ij", weighted, self._grasp) + np.diag([1e-6] * 3 + [1e-4] * 3)
        wrenches = np.linalg.solve(normal, wrench) @ weighted
        wrenches[:, 2] = np.maximum(wrenches[:, 2], 0.0)
        limit = _FRICTION * wrenches[:, 2:3]
        wrenches[:, :2] = np.minimum(np.maximum(wrenches[:, :2], -limit), limit)
        return np.asarray(wrenches)
