"""Arms with one fault in their set-up, or a mere push, and what the explanations make of them."""

import contextlib
import io

import numpy as np
from fits import OTHER_ARMS, calibrated
from motions import ArmMotion, write_csv
from oracles import pin

from coriolis_ros import Estimator
from coriolis_ros._model.hands import gripper_bodies

# For each fault: its cause among `Estimator.faults`, and words that tell it from its siblings.
FAULTS = {
    "tilt": ("wrong gravity", "'gravity'"),
    "weightless": ("wrong effort", "effort_includes_gravity"),
    "scale": ("wrong effort", "every joint"),
    "reversed": ("wrong effort", "every joint"),
    "one reversed": ("wrong effort", "{joint}' is -"),
    "one scale": ("wrong effort", "{joint}' is "),
    "payload": ("unknown payload", "kg more"),
    "offset": ("wrong zero", "{joint}"),
    "spring": ("unknown spring", "{joint}"),
}


class FaultyArm:
    """It has friction, rotors, noise and masses 10% off, beside its fault, which may be a push."""

    def __init__(self, arm, fault, seed, amplitude=0.8, seconds=8.0, rate=100):
        self.urdf, self.fault = OTHER_ARMS[arm], fault
        self._random = random = np.random.default_rng(seed)
        self.motion = motion = ArmMotion(self.urdf, amplitude, 1.2, seed)
        self._model, tree = motion.oracle.model, motion.model._tree
        self._limits = np.minimum(self._model.effortLimit, 150)
        self._last = len(motion.names) - len(gripper_bodies(tree)) - 1
        self.fingers, self.mass = motion.names[self._last + 1 :], tree.mass
        for body in range(1, self._model.njoints):
            own, factor = self._model.inertias[body], random.uniform(0.9, 1.1)
            self._model.inertias[body] = pin.Inertia(own.mass * factor, own.lever, own.inertia)
        times = np.arange(round(seconds * rate)) / rate
        q, v, a = np.array([motion.kinematics(t) for t in times]).transpose(1, 0, 2)
        loads = np.abs([motion.oracle.g(each) for each in q]).mean(axis=0) / self._limits
        self._joint = random.choice(np.argsort(-loads)[:2])  # Only a load shows most faults.
        if fault == "one reversed" and amplitude:
            self._joint = random.integers(4)
        self.joint = motion.names[self._joint]
        self._change_model()
        effort = np.array([motion.oracle.rnea(*state) for state in zip(q, v, a, strict=True)])
        friction = self._limits * random.uniform(0.005, 0.03, len(self._limits))
        effort += friction * (
            np.tanh(v / 0.02) + 0.6 * v + 0.1 * a + random.normal(0, 0.05, q.shape)
        )
        self._change_signals(times, q, effort)
        self.log = times, q, v + random.normal(0, 1e-3, v.shape), effort

    def _sized(self, least, most):
        return self._random.uniform(least, most) * self._random.choice([-1, 1])

    def _change_model(self):
        random = self._random
        if self.fault == "tilt":
            around, angle = random.uniform(0, 2 * np.pi), random.uniform(0.5, np.pi)
            down = np.r_[np.sin(angle) * np.array([np.cos(around), np.sin(around)]), np.cos(angle)]
            self._model.gravity.linear = -9.81 * down
        elif self.fault == "weightless":
            self._model.gravity.linear = np.zeros(3)
        elif self.fault == "payload":
            mass, centre = self.mass * random.uniform(0.15, 0.35), random.uniform(-0.07, 0.07, 3)
            self._model.inertias[self._last + 1] += pin.Inertia(mass, centre, 1e-3 * np.eye(3))

    def _change_signals(self, times, q, effort):
        random, joint = self._random, self._joint
        if self.fault == "scale":
            effort *= np.exp(self._sized(np.log(1.8), np.log(1000)))
        elif self.fault in ("reversed", "one reversed"):
            effort[:, slice(None) if self.fault == "reversed" else joint] *= -1
        elif self.fault == "one scale":
            effort[:, joint] *= np.exp(self._sized(np.log(2.5), np.log(10)))
        elif self.fault == "offset":
            q[:, joint] -= self._sized(0.4, 1.2)
        elif self.fault == "spring":
            stiffness = self._limits[joint] * random.uniform(0.15, 0.4)
            effort[:, joint] += stiffness * (q[:, joint] - random.uniform(-1, 1))
        elif self.fault == "push":
            force = random.normal(size=3)
            force *= 9.81 * self.mass * random.uniform(0.3, 1) / np.linalg.norm(force)
            body = self.motion.model._tree.body_joints[random.integers(2, self._last + 1)]
            start = random.choice([0, random.uniform(0, 0.6 * times[-1])])
            size = (times >= start) * (1 + random.choice([0, 0.3]) * np.sin(2 * times))
            for k, each in enumerate(q):
                effort[k] -= size[k] * force @ self.motion.oracle.jacobian(each, body.child)[:3]

    def estimator(self, **settings):
        return Estimator(self.urdf, mimic=False, unobserved_joints=self.fingers, **settings)

    def is_named_in(self, faults):
        """With no other cause beside it."""
        cause, words = FAULTS[self.fault]
        fact = faults.get(cause, "").partition("This rests")[0]
        return list(faults) == [cause] and words.format(joint=self.joint) in fact


def named_faults(arm):
    """With thresholds that a fault passes, so that the explanations are asked."""
    limits = np.minimum(arm.motion.oracle.model.effortLimit, 150)
    terms = {n: {"threshold": 0.1 * x} for n, x in zip(arm.motion.names, limits, strict=True)}
    estimator = arm.estimator(joints=terms)
    return estimator.run(*arm.log).collision, estimator.faults


def calibrate_names(arm, folder):
    """Whether `calibrate` names the fault, and no other."""
    times, *signals = arm.log
    log = write_csv(folder / "log.csv", arm.motion.names, times, np.stack(signals, axis=1))
    said, own = io.StringIO(), {"unobserved_joints": arm.fingers or [""]}
    with contextlib.redirect_stdout(said):
        calibrated(folder, log, arm.urdf, own)
    facts = [line for line in said.getvalue().splitlines() if "The file now allows" in line]
    words = FAULTS[arm.fault][1].replace("'gravity'", "mounted").replace("effort_includes_", "of ")
    return len(facts) == 1 and words.format(joint=arm.joint) in facts[0]
