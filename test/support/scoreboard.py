"""Real arms, calibrated as logged, and judged on unseen motion in each set-up of the manual."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from motions import read_csv
from oracles import ROBOTS, UR5
from recordings import UR10E_PUSHES, signals_of, spans

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

PRESS, LIMIT = 30.0, 120.0  # N, on the tool
SETTLING = 0.3  # s at the start of a log, and before a touch
AFTER_TOUCH = 0.6  # s
TRIALS, TRIAL_LENGTH = 10, 0.4  # added pushes, and s of each
FORCES = 0.5 * 2 ** np.arange(0, 10, 0.25)  # N, that are tried
SENSED_TOUCH, SENSED_RELEASE = 20.0, 5.0  # N on a wrist sensor


class Arm(NamedTuple):
    folder: str
    urdf: object  # a name in that folder, or a path
    seen: str  # the logs' names
    unseen: str
    tool: str


UR10 = ROBOTS / "ur_description/urdf/ur10_robot.urdf"
STILL = "pushed_still1 pushed_still2 pushed_still3"
REAL_ARMS = {
    "KUKA LWR4+": Arm("kuka_free_motion", "kuka_lwr4.urdf", "run1", "run2 run3", "lwr_7_link"),
    "KUKA Med 7": Arm("med7_reversed", "med7.urdf", "first", "second", "link_ee"),
    "Kinova Gen3": Arm(
        "gen3_unknown_gripper",
        "gen3.urdf",
        "opti1_current opti2_current",
        "quad_current run1_current",
        "end_effector_link",
    ),
    "UR10e": Arm("ur10e_pushes", "ur10e.urdf", "free", "pushed_moving pushed_still", "tool0"),
    "UR10": Arm("ur10_free_motion", UR10, "first", "second", "tool0"),
    "UR5, moving": Arm("ur5_wrist_sensor", UR5, "free", "pushed_moving", "tool0"),
    "UR5, still": Arm("ur5_wrist_sensor", UR5, "free", STILL, "tool0"),
    "Staubli TX40": Arm("tx40_coupled_wrist", "tx40.urdf", "first", "second", "tool0"),
}


def calibrated_arm(data, arm, folder):
    fitted, here = folder / f"{arm.folder}.yaml", data / arm.folder
    fitted.unlink(missing_ok=True)
    logs = [here / f"{name}.csv" for name in arm.seen.split()]
    command = ["calibrate", *logs, "--urdf", here / arm.urdf, "--out", fitted]
    assert main(list(map(str, command))) == 0
    return fitted


def _touches(arm, name, table, time):
    """Start and end of each, from a wrist sensor or from the model's labels."""
    if "fx" not in table.dtype.names:
        return UR10E_PUSHES[name] if arm.folder == "ur10e_pushes" else []
    force = np.column_stack([table[f"f{axis}"] for axis in "xyz"])
    size = np.linalg.norm(force - np.median(force[time < 2], axis=0), axis=1)
    return [
        (start, end)
        for start, end in spans(time, size > SENSED_RELEASE)
        if size[(time >= start) & (time <= end)].max() > SENSED_TOUCH
    ]


class Recording:
    """An unseen log, to which a wrench on the tool can be added."""

    def __init__(self, data, arm, name, fitted):
        table, estimator = read_csv(data / arm.folder / f"{name}.csv"), Estimator(params=fitted)
        self.time = table["time"] - table["time"][0]
        self.q, self.v, self.effort = signals_of(table, estimator)
        self.touches = _touches(arm, name, table, self.time)
        self.is_free = self.time > SETTLING
        for start, end in self.touches:
            self.is_free &= ~self.between(start - SETTLING, end + AFTER_TOUCH)
        joints, dynamics = (
            map(read_settings(fitted)[0].joint, estimator.joint_names),
            estimator.dynamics,
        )
        scales = [joint.effort_scale for joint in joints]
        self._levers = np.array([dynamics.frame_jacobian(q, arm.tool) / scales for q in self.q])
        self.reach = [np.linalg.norm(dynamics.frame_pose(q, arm.tool)[:3, 3]) for q in self.q]

    def between(self, start, end):
        return (self.time >= start) & (self.time <= end)

    def collisions(self, estimator, wrench=(0,) * 6):
        effort = self.effort - np.asarray(wrench) @ self._levers
        return estimator.run(self.time, self.q, self.v, effort).collision

    def finds(self, estimator, start, wrench):
        part = self.between(start - 1, start + TRIAL_LENGTH)
        acts = self.time[part] > start
        effort = self.effort[part] - acts[:, None] * (wrench @ self._levers[part])
        out = estimator.run(self.time[part], self.q[part], self.v[part], effort)
        return out.collision[acts].any()

    def quiet_times(self, estimator):
        """At which a trial can start."""
        is_quiet = self.is_free & ~self.collisions(estimator)
        starts = np.arange(1 + SETTLING, self.time[-1] - TRIAL_LENGTH, 0.1)
        return [t for t in starts if is_quiet[self.between(t - SETTLING, t + TRIAL_LENGTH)].all()]


def crossed(recordings, arm, fitted):
    """False collisions by set-up, the touches found, the least push, and the moments found."""
    random = np.random.default_rng(0)

    def direction():
        way = random.normal(size=3)
        return np.r_[way / np.linalg.norm(way), 0, 0, 0]

    frame = {"contact_frames": [arm.tool]}
    sensor = frame | {"wrench_frames": [arm.tool], "contacts": {arm.tool: {"limit": LIMIT}}}
    plain, framed, sensing = (Estimator(params=fitted, **each) for each in ({}, frame, sensor))
    false, found = [], []
    for log in recordings:
        runs = [log.collisions(each) for each in (plain, framed, sensing)]
        runs.append(log.collisions(framed, PRESS * direction()))
        false.append(np.array(runs)[:, log.is_free])
        found += [runs[0][log.between(start, end + 0.1)].any() for start, end in log.touches]

    starts = [(log, t) for log in recordings for t in log.quiet_times(plain)]
    starts = [starts[k] for k in np.linspace(0, len(starts) - 1, TRIALS).astype(int)]
    least = []
    for log, start in starts:
        way = direction()
        least.append(next((x for x in FORCES if log.finds(plain, start, x * way)), np.inf))
    push, moments = np.median(least), 0
    for log, start in starts:
        size = 5 * push * np.interp(start, log.time, log.reach) / 3
        moments += log.finds(framed, start, size * np.roll(direction(), 3))
    return SimpleNamespace(
        false=np.hstack(false).mean(axis=1), found=found, push=push, moments=moments
    )


def arm_figures(data, name, folder):
    arm = REAL_ARMS[name]
    fitted = calibrated_arm(data, arm, folder)
    return crossed([Recording(data, arm, x, fitted) for x in arm.unseen.split()], arm, fitted)
