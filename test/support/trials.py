"""Simulated trials of the pipeline, shared by the tests and `make evaluate`."""

from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import mujoco
import numpy as np
from oracles import GO2

from coriolis_ros._model.urdf import read_urdf
from coriolis_ros._sim.robots import bundled_robot
from coriolis_ros._sim.scores import score_contacts
from coriolis_ros._sim.simulation import Simulation
from coriolis_ros._streams.pipeline import CONTACTS, Pipeline


def robot_called(name):
    """A bundled robot, or Go2 with the bundled quadruped's gait, noise, gain and threshold."""
    if name != "go2":
        return bundled_robot(name)
    quadruped = bundled_robot("quadruped")
    feet = tuple(f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR"))
    return replace(
        quadruped,
        urdf=_with_ball_feet(GO2, feet),
        settings=replace(quadruped.settings, contact_frames=feet),
        posture={"thigh_joint": 0.8, "calf_joint": -1.6},
    )


def _with_ball_feet(urdf, feet):
    """The URDF's text with 22 mm balls for feet, in place of all its meshes."""
    robot = ElementTree.parse(urdf).getroot()
    ball = '<collision><geometry><sphere radius="0.022"/></geometry></collision>'
    for link in robot.iter("link"):
        link[:] = link.findall("inertial")
        if link.get("name") in feet:
            link.append(ElementTree.fromstring(ball))
    return ElementTree.tostring(robot, encoding="unicode")


class Trial:
    """A simulation that feeds a pipeline."""

    def __init__(self, robot, noise=True, mass_error=0.0, seed=0, **settings):
        self.simulation = Simulation(robot, noise, mass_error, seed)
        settings = replace(robot.settings, **settings)
        self.pipeline = Pipeline(read_urdf(robot.urdf), settings, lambda _: None)
        self.contacts = self.pipeline.contacts
        self._names = tuple(self.pipeline.joint_names)

    def step(self, push=None):
        reading = self.simulation.step(push)
        stamp = self.simulation.steps * 10**6
        odometry = [*reading.base_pose[3:], *reading.base_twist]
        self.pipeline.add_imu(stamp, "imu", reading.imu.tolist())
        self.pipeline.add_odometry(stamp, self.pipeline.model.base_link, odometry)
        self.pipeline.add_joints(stamp, self._names, reading.joints.ravel())
        assert (self.pipeline.stamp, self.pipeline.level) == (stamp, CONTACTS)
        return reading

    def run(self, seconds, push=lambda time: None):
        rows = []
        for _ in range(round(seconds * 1000)):
            reading = self.step(push(self.simulation.time))
            estimate = self.contacts.wrenches.copy(), self.contacts.in_contact.copy()
            rows.append((reading.time, reading.wrenches, *estimate, self.contacts.collision))
        names = "time", "true", "estimated", "in_contact", "collision"
        return SimpleNamespace(
            **dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
        )


def walking_score(record):
    """From the first step on: standing still is too easy."""
    walking = record.time > 1.0
    forces = record.true[walking, :, :3], record.estimated[walking, :, :3]
    return score_contacts(record.time[walking], *forces, record.in_contact[walking])


def random_pushes(count, seed=0):
    """Pushes of 20 to 60 N on the moving arm, each loading a joint above its threshold.

    Returns, for each, the true load over that threshold, the delay in ms, and whether the link
    is right 50 ms into the push.
    """
    trial, random, results = Trial(bundled_robot("arm"), seed=seed), np.random.default_rng(seed), []
    world = trial.simulation.world
    links = [joint.child for joint in world.ours._tree.body_joints]
    J = np.zeros((3, world.model.nv))
    while len(results) < count:
        trial.run(0.2)
        assert not trial.contacts.collision
        link, force = random.choice(links), random.normal(size=3)
        force *= random.uniform(20, 60) / np.linalg.norm(force)
        body = world.model.body(link).id
        # On the link's skin, 4 cm from its centre of mass.
        offset = random.normal(size=3)
        offset *= 0.04 / np.linalg.norm(offset)
        mujoco.mj_jac(world.model, world.data, J, None, world.data.xipos[body] + offset, body)
        load = np.abs(force @ J / trial.contacts.thresholds).max()
        if load > 1:
            wrench = np.r_[force, np.cross(offset, force)]
            collision = trial.run(0.05, lambda _, push=(link, wrench): push).collision
            delay = collision.argmax() if collision.any() else np.inf
            results.append((load, delay, trial.pipeline.locate_hit().link == link))
    return np.array(results).T
