"""Simulated trials of the estimator, shared by the tests and `make evaluate`."""

from dataclasses import replace
from types import SimpleNamespace

import mujoco
import numpy as np
from driver import named_parts
from motions import write_csv

from coriolis_ros._cli.main import main
from coriolis_ros._explanations.hit import HitLocator
from coriolis_ros._explanations.weighing import weigh
from coriolis_ros._installation import config_file
from coriolis_ros._model.reading import read_description
from coriolis_ros._pipeline.pipeline import Pipeline, batch, merged
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._sim.hardships import KIND
from coriolis_ros._sim.scores import score_contacts
from coriolis_ros._sim.simulation import Simulation


def record(simulation, seconds, push=lambda time: None):
    """What the driver sends, with the truth beside it."""
    readings = [simulation.step(push(simulation.time)) for _ in range(round(seconds * 1000))]
    sent = [reading for reading in readings if reading.stamp is not None]
    columns = map(np.array, zip(*sent, strict=True))
    return SimpleNamespace(**dict(zip(sent[0]._fields, columns, strict=True)))


def write_log(path, robot, log):
    names = Pipeline(read_description(robot.urdf), robot.settings).joint_names
    return write_csv(path, names, log.stamp, log.joints, log.imu if robot.gait else None, "%.9g")


def estimate(pipeline, log):
    """Sends the log as messages. Returns every part of the samples' records."""
    stamps, count = np.rint(log.stamp * 1e9).astype(int) + 10**9, len(log.stamp)
    streams = [
        batch(pipeline.source(tuple(pipeline.joint_names)), stamps, log.joints.reshape(count, -1))
    ]
    if pipeline.settings.base == "imu":
        streams.insert(0, batch(pipeline.source(pipeline.settings.imu_frame), stamps, log.imu))
    elif pipeline.settings.base == "odometry":
        odometry = np.hstack([log.base_pose[:, 3:], log.base_twist])
        streams.insert(0, batch(pipeline.source(pipeline.tree.base_link), stamps, odometry))
    rows = np.vstack(
        [records.rows for records in pipeline.run(merged(streams, [stamps] * len(streams)))]
    )
    return named_parts(pipeline, rows)


def estimate_with(robot, settings, log):
    return estimate(Pipeline(read_description(robot.urdf), settings), log)


class Trial:
    """A simulation that feeds a pipeline."""

    def __init__(self, robot, hardships=KIND, seed=0, settings=None, **changes):
        self.simulation = Simulation(robot, True, hardships, seed)
        settings = replace(settings or robot.settings, **changes)
        self.pipeline = Pipeline(read_description(robot.urdf), settings)

    def run(self, seconds, push=lambda time: None):
        log = record(self.simulation, seconds, push)
        result = estimate(self.pipeline, log)
        result.log = log
        return result


def walking_score(log, result):
    """From the first step on: standing still is too easy. A sample without a verdict is wrong."""
    walking = log.time > 1.0
    true, forces = log.wrenches[walking, :, :3], np.nan_to_num(result.wrenches[walking, :, :3])
    states = np.where(
        result.valid[walking, None], result.in_contact[walking], np.linalg.norm(true, axis=2) <= 5
    )
    return score_contacts(log.time[walking], true, forces, states)


def honesty(log, result):
    """The share of the forces' errors within twice the expected, and the ratio of the medians."""
    judged = (log.time > 1.0) & result.valid
    errors = np.linalg.norm((result.wrenches - log.wrenches)[judged, :, :3], axis=2)
    expected = result.force_errors[judged]
    return np.mean(errors <= 2 * expected), np.median(expected) / np.median(errors)


def weighed(trial, mass):
    """Its hand picks up a load in mid-motion. The mass found, and collisions in the next 10 s."""
    world = trial.simulation.world
    body = world.model.body(world.tree.body_joints[-1].child)
    body.inertia += 1e-3 * mass
    body.ipos = (body.mass * body.ipos + mass * np.array([0, 0, 0.08])) / (body.mass + mass)
    body.mass += mass
    trial.run(1.0)
    weight = weigh(trial.pipeline.tree, trial.pipeline.settings, trial.pipeline.core.recent)
    settings = replace(trial.pipeline.settings, payload_mass=weight.mass)
    settings = replace(settings, payload_com=tuple(weight.com), payload_com_error=weight.com_error)
    trial.pipeline.adopt(Pipeline(trial.pipeline.description, settings))
    trial.run(0.5)
    return weight.mass, events(trial.run(10).collision)


def locator_of(pipeline):
    return HitLocator(pipeline.tree, pipeline.limbs, pipeline.parts)


def events(flags):
    return int(np.sum(np.diff(flags.astype(int), prepend=0) > 0))


def random_pushes(trial, count, seed=0):
    """Pushes of 20 to 60 N on a moving arm, each loading a joint above its threshold.

    Returns, for each, the delay in ms, whether the link is right 50 ms into the push, and whether
    it is among those that are named.
    """
    random, results, world = np.random.default_rng(seed), [], trial.simulation.world
    links, locator = (
        [joint.child for joint in world.tree.body_joints],
        locator_of(trial.pipeline),
    )
    J = np.zeros((3, world.model.nv))
    while len(results) < count:
        before = trial.run(0.2)
        link, force = random.choice(links), random.normal(size=3)
        force *= random.uniform(20, 60) / np.linalg.norm(force)
        body = world.model.body(link).id
        # On the link's skin, 4 cm from its centre of mass.
        offset = random.normal(size=3)
        offset *= 0.04 / np.linalg.norm(offset)
        mujoco.mj_jac(world.model, world.data, J, None, world.data.xipos[body] + offset, body)
        if (
            np.abs(force @ J / before.thresholds[-1].max(axis=0)).max() > 1
            and not before.collision[-1]
        ):
            wrench = np.r_[force, np.cross(offset, force)]
            during = trial.run(0.05, lambda _, push=(link, wrench): push)
            hit = locator.locate(
                during.rows[during.collision] if during.collision.any() else during.rows
            )
            delay = during.collision.argmax() if during.collision.any() else np.inf
            results.append((delay, hit.link == link, link in (hit.link, *hit.others)))
    return np.array(results).T


def least_trunk_push(robot, hardships, settings):
    """In steps of 10 N: the least sideways push of 0.15 s that is found before the walk begins."""
    for force in range(10, 201, 10):
        trial = Trial(robot, hardships, settings=settings)
        push = trial.pipeline.tree.base_link, np.array([0.0, force, 0, 0, 0, 0])
        assert not trial.run(0.6).collision[-1]
        if trial.run(0.15, lambda _, push=push: push).collision.any():
            return force
    return np.inf


def shoulder_steps(trial, count, torque=5.0):
    """How many steps of torque on the second joint alone, of 0.3 s and either sign, are found."""
    world, found = trial.simulation.world, 0
    joint = world.model.joint(world.tree.joint_names[1])
    for number in range(count):
        assert not trial.run(0.83).collision[-1]
        wrench = np.r_[0, 0, 0, torque * (-1) ** number * world.data.xaxis[joint.id]]
        push = world.model.body(joint.bodyid[0]).name, wrench
        found += events(trial.run(0.3, lambda _, push=push: push).collision) == 1
    return found


def calibrated_on(log, robot, folder):
    """The user's path: `inspect`, then `calibrate` on a recording, which holds no truth."""
    urdf, starter, fitted = (folder / name for name in ("robot.urdf", "start.yaml", "fit.yaml"))
    urdf.write_text(read_description(robot.urdf).text)
    starter.unlink(missing_ok=True)
    fitted.unlink(missing_ok=True)
    assert main(["inspect", str(urdf), "--out", str(starter)]) == 0
    if robot.settings.loops:  # A URDF cannot hold them, so the user adds them.
        with_loops = config_file(f"{robot.urdf.stem}.starter.yaml").read_text()
        starter.write_text(f"{with_loops}    urdf: {urdf}\n")
    path = write_log(folder / "log.csv", robot, log)
    assert main(["calibrate", str(path), "--params", str(starter), "--out", str(fitted)]) == 0
    return read_settings(fitted)[0]
