"""Public robots under their makers' walking policies, in MuJoCo, and how the estimator does."""

import json
from types import SimpleNamespace

import mujoco
import numpy as np
from motions import write_csv

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

POLICY_ROBOTS = ("go1", "g1", "h1")
# Seconds, then forward, sideways and turning speed.
SEEN = [
    (4, 0, 0, 0),
    (6, 0.4, 0, 0),
    (4, -0.4, 0, 0),
    (4, 0.4, 0, -0.6),
    (4, 0, -0.3, 0),
    (6, 0.8, 0, 0.4),
]
UNSEEN = [
    (4, 0, 0, 0),
    (8, 0.5, 0, 0),
    (6, 0.3, 0, 0.8),
    (4, 0, 0.3, 0),
    (4, 1, 0, 0),
    (3, 0, 0, 0),
]
PUSHED, PUSH_TIMES, PUSH_LENGTH = [(10, 0.4, 0, 0.25)], (3, 5, 7, 9), 0.4
STEP, DECISION = 0.001, 20  # s, and steps between two of the policy's


class GymPolicy:
    """An LSTM and two dense layers, as unitree_rl_gym exports them. It sets a PD loop's targets."""

    def __init__(self, folder, model, data):
        self._about = json.loads((folder / "about.json").read_text())
        self.home, self._data = np.array(self._about["default_angles"]), data
        arrays = [each.copy() for each in np.load(folder / "policy.npz").values()]
        self._hidden, self._cell, *self._dense = arrays[:6]
        self._from_input, self._from_hidden, *self._biases = arrays[6:]
        self._action = np.zeros(len(self.home))

    def decide(self, command, down):
        data, phase = self._data, 2 * np.pi * self._data.time / 0.8
        seen = [0.25 * data.sensordata[:3], down, command * self._about["cmd_scale"]]
        seen += [data.qpos[7:] - self.home, 0.05 * data.qvel[6:], self._action]
        gates = sum(self._biases) + _dense(self._from_hidden, self._hidden)
        gates += _dense(self._from_input, np.hstack([*seen, np.sin(phase), np.cos(phase)]))
        enter, keep, new, leave = gates.reshape(4, -1)
        self._cell = _logistic(keep) * self._cell + _logistic(enter) * np.tanh(new)
        self._hidden = _logistic(leave) * np.tanh(self._cell)
        middle = _dense(self._dense[0], self._hidden) + self._dense[1]
        middle = np.maximum(middle, 0) + np.expm1(np.minimum(middle, 0))
        self._action = _dense(self._dense[2], middle) + self._dense[3]

    def control(self):
        error = self.home + 0.25 * self._action - self._data.qpos[7:]
        return self._about["kps"] * error - self._about["kds"] * self._data.qvel[6:]


class PlaygroundPolicy:
    """MuJoCo Playground's, which sets the targets of position actuators."""

    def __init__(self, folder, model, data):
        import onnxruntime

        self._session = onnxruntime.InferenceSession(str(folder / "policy.onnx"))
        mujoco.mj_resetDataKeyframe(model, data, 0)
        self.home, self._data, self._action = data.qpos[7:].copy(), data, np.zeros(model.nu)

    def decide(self, command, down):
        data = self._data
        seen = [data.sensordata[6:], data.sensordata[:3], down, data.qpos[7:] - self.home]
        inputs = {
            "obs": np.hstack([*seen, data.qvel[6:], self._action, command])[None].astype("f4")
        }
        self._action = self._session.run(["continuous_actions"], inputs)[0][0]

    def control(self):
        return self.home + 0.5 * self._action


def _dense(weights, inputs):
    return weights.reshape(-1, len(inputs)) @ inputs


def _logistic(x):
    return 0.5 * (1 + np.tanh(0.5 * x))


def _foot_forces(model, data, feet):
    """Along the world's axes."""
    forces, local = np.zeros((model.nbody, 3)), np.zeros(6)
    for index, contact in enumerate(data.contact):
        mujoco.mj_contactForce(model, data, index, local)
        force, (first, second) = (
            local[:3] @ contact.frame.reshape(3, 3),
            model.geom_bodyid[contact.geom],
        )
        forces[second] += force * (first == 0)
        forces[first] -= force * (second == 0)
    return forces[feet]


def walk(folder, plan, is_real, seed=0, pushes=(), rate=500):
    """A real robot has wrong masses, a payload, friction, rotors, noise and late sensors."""
    model = mujoco.MjModel.from_xml_path(str(folder / "robot.xml"))
    model.opt.timestep, model.opt.iterations, model.opt.ls_iterations = STEP, 50, 30
    data, build, mass = mujoco.MjData(model), np.random.default_rng(7), model.body_subtreemass[1]
    joints, size = model.nv - 6, 1 if mass < 20 else 2
    if is_real:
        factors = build.uniform(0.9, 1.1, model.nbody)
        model.body_mass[1] += 0.05 * mass
        model.body_mass *= factors
        model.body_inertia *= factors[:, None]
        model.dof_frictionloss[6:] += size * build.uniform(0.1, 0.4, joints)
        model.dof_armature[6:] += size * 0.005
        mujoco.mj_setConst(model, data)
    policy = (GymPolicy if (folder / "policy.npz").exists() else PlaygroundPolicy)(
        folder, model, data
    )
    feet = [b for b in range(2, model.nbody) if b not in model.body_parentid]
    imu, rows = model.site(json.loads((folder / "about.json").read_text())["imu"]).id, []
    ends = np.cumsum([part[0] for part in plan])
    mujoco.mj_forward(model, data)
    for step in range(round(ends[-1] / STEP)):
        time, q, v = step * STEP, data.qpos[7:].copy(), data.qvel[6:].copy()
        if step % DECISION == 0:
            policy.decide(np.array(plan[np.searchsorted(ends, time)][1:]), -data.site_xmat[imu][6:])
        data.ctrl[:] = policy.control()
        acting = [force for start, force in pushes if 0 <= time - start < PUSH_LENGTH]
        data.xfrc_applied[1, :3] = sum(acting, np.zeros(3))
        mujoco.mj_step(model, data)
        if step % round(1 / (rate * STEP)) == 0:
            forces, sensors = _foot_forces(model, data, feet), data.sensordata[:6].copy()
            on_trunk = forces @ data.xmat[1].reshape(3, 3)
            rows.append(
                (time, q, v, data.qfrc_actuator[6:].copy(), sensors, on_trunk, forces[:, 2])
            )
    assert data.xmat[1][8] > 0.5, "It has fallen."
    times, q, v, effort, sensors, forces, upward = map(np.array, zip(*rows, strict=True))
    signals = [q, v, effort, sensors[:, :3], sensors[:, 3:]]
    if is_real:
        signals = _as_measured(signals, build.uniform(0.95, 1.05, joints), size, seed)
    weight = 9.81 * mass
    return SimpleNamespace(
        times=times, signals=signals, forces=forces, stands=upward > 0.02 * weight, weight=weight
    )


def _as_measured(signals, scales, size, seed):
    def late(values):
        """By one sample, in the mean."""
        padded = np.vstack([values[:1], values[:1], values])
        return (padded[2:] + padded[1:-1] + padded[:-2]) / 3

    (q, v, effort, gyro, force), noise = signals, np.random.default_rng(seed).normal
    force = np.clip(late(force), -157, 157) + 0.05
    means, spreads = (late(v), effort * scales, late(gyro), force), (0.03, 0.1 * size, 0.01, 0.1)
    return [np.round(q, 4), *map(noise, means, spreads)]


def touchdowns(states):
    return int((states[1:] & ~states[:-1]).sum())


def _plain_states_right(log, estimator, settings):
    """The upward force of -J^-T tau alone, at whichever threshold does best."""
    dynamics, upward = estimator.dynamics, []
    for q, effort in zip(log.signals[0][::5], log.signals[2][::5], strict=True):
        q = np.r_[dynamics.model.neutral()[:7], q]
        rows = 3 if len(estimator.contact_frames) > 2 else 6
        jacobians = []
        for foot in estimator.contact_frames:
            J = dynamics.frame_jacobian(q, foot)
            lever = dynamics.frame_pose(q, foot)[:3, :3] @ settings.contact(foot).offset
            J[:3] += np.cross(J[3:].T, lever).T
            jacobians.append(J[:rows, 6:])
        upward.append([-np.linalg.lstsq(J.T, effort, rcond=1e-3)[0][2] for J in jacobians])
    judged, levels = log.times[::5] > 1, np.linspace(0, 0.5, 51) * log.weight
    return max(((np.array(upward) > x) == log.stands[::5])[judged].mean() for x in levels)


def judged(log, file):
    estimator, late = Estimator(params=file), log.times > 1
    out = estimator.run(log.times, *log.signals)
    errors = np.linalg.norm(out.wrenches[late, :, :3] - log.forces[late], axis=2)
    return SimpleNamespace(
        right=(out.in_contact == log.stands)[late].mean(),
        plain=_plain_states_right(log, estimator, read_settings(file)[0]),
        touchdowns=touchdowns(out.in_contact[late]) / touchdowns(log.stands[late]),
        force=np.nanmedian(errors) / log.weight,
        alarms=touchdowns(out.collision[late]),
        pushes="",
    )


def starter_and_fitted(robot, log, folder):
    starter, fitted = folder / "starter.yaml", folder / "fitted.yaml"
    starter.unlink(missing_ok=True)
    fitted.unlink(missing_ok=True)
    assert main(["inspect", str(robot / "robot.xml"), "--out", str(starter)]) == 0
    joints, imu = np.stack(log.signals[:3], axis=1), np.hstack(log.signals[3:])
    path = write_csv(
        folder / "log.csv", Estimator(params=starter).joint_names, log.times, joints, imu, "%.9g"
    )
    assert main(["calibrate", str(path), "--params", str(starter), "--out", str(fitted)]) == 0
    return starter, fitted


def pushes_found(robot, file, weight):
    """Of four of 12% of the weight, from each side in turn, in its stride."""
    forces = 0.12 * weight * np.array([(0, 1, 0), (-1, 0, 0), (0, -1, 0), (1, 0, 0)])
    log = walk(robot, PUSHED, True, 1, list(zip(PUSH_TIMES, forces, strict=True)))
    hit = Estimator(params=file).run(log.times, *log.signals).collision
    return sum(
        hit[(log.times > t) & (log.times < t + PUSH_LENGTH + 0.05)].any() for t in PUSH_TIMES
    )


def policy_figures(robot, folder):
    figures = {}
    for sensors, is_real, rate in (
        ("ideal", False, 500),
        ("real", True, 500),
        ("real, 50 Hz", True, 50),
    ):
        files = starter_and_fitted(robot, walk(robot, SEEN, is_real, 2, rate=rate), folder)
        unseen = walk(robot, UNSEEN, is_real, rate=rate)
        for label, file in zip(("starter", "calibrated"), files, strict=True):
            figures[f"{sensors}, {label}"] = judged(unseen, file)
        if sensors == "real":
            figures[
                "real, calibrated"
            ].pushes = f"{pushes_found(robot, files[1], unseen.weight)} of 4"
    return figures
