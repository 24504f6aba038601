"""Logs of arms whose true parameters are known, and what a fit makes of them."""

import numpy as np
from motions import ArmMotion, columns, write_csv
from oracles import PANDA, ROBOTS, UR5, pin
from recordings import parameter_file, replay

from coriolis_ros._cli.main import main

TIMES = np.arange(4000) / 200
OTHER_ARMS = {"ur5": UR5, "panda": PANDA, "z1": ROBOTS / "z1_description/urdf/z1.urdf"}


def real_robot_log(path, urdf, seed, amplitude=1.0, still=(), rough=True):
    """A robot that differs from its URDF in every mass, a payload, friction, rotors and bias.

    If `rough`, it also has what the fit has no terms for: ripple, and friction from load.
    """
    motion, truth = ArmMotion(urdf, amplitude, 1.2, seed), np.random.default_rng(99)
    model, n = motion.oracle.model, motion.model.nv
    motion.amplitude[list(still)] = 0
    for joint in range(1, model.njoints):
        own = model.inertias[joint]
        scale, shift = truth.uniform(0.85, 1.15), truth.normal(0, 0.005, 3)
        model.inertias[joint] = pin.Inertia(
            own.mass * scale, own.lever + shift, own.inertia * scale
        )
    model.inertias[6] += pin.Inertia(0.3, np.array([0.02, 0, 0.05]), 1e-4 * np.eye(3))
    size = (
        np.minimum([motion.model._tree.body_joints[j].drive.effort_limit for j in range(n)], 100)
        / 100
    )
    armature, viscous, coulomb, bias = truth.uniform(0.5, 1, (4, n)) * size * [[0.3], [3], [2], [1]]
    noise, states = np.random.default_rng(seed), []
    for t in TIMES:
        (q, v, tau), a = motion.at(t), motion.kinematics(t)[2]
        sliding = (coulomb + rough * 0.01 * np.abs(tau)) * np.tanh(v / 0.02)
        tau += armature * a + viscous * v + sliding - bias + rough * 0.1 * size * np.sin(7 * q)
        states.append([q, v + noise.normal(0, 2e-4, n), tau + noise.normal(0, 0.05, n) * size])
    return write_csv(path, motion.names, TIMES, states), (viscous, coulomb)


def calibrated(tmp_path, log, urdf, parameters=None):
    given = parameter_file(tmp_path / "given.yaml", {"mimic": "false", **(parameters or {})})
    command = ["calibrate", log, "--urdf", urdf, "--params", given, "--out", tmp_path / "fit.yaml"]
    return main(list(map(str, command)))


def improvement(tmp_path, urdf, amplitude):
    """How many times smaller the residual becomes, on a wide motion about another posture."""
    log, _ = real_robot_log(tmp_path / "a.csv", urdf, 1, amplitude)
    assert calibrated(tmp_path, log, urdf, {"gain": 100}) == 0  # Noise grows with the gain.
    other, _ = real_robot_log(tmp_path / "b.csv", urdf, 2)
    runs = [
        replay(other, tmp_path, "--urdf", urdf, "--params", tmp_path / f"{name}.yaml")
        for name in ("given", "fit")
    ]
    before, after = (np.linalg.norm(columns(run, ".residual")) for run in runs)
    return before / after
