"""Figures from the hardware logs, shared by the tests and `make evaluate`."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from motions import columns, read_csv
from oracles import PANDA
from robots import GO1

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

PANDA_PARAMETERS = {"gain": 30.0, "locked_joints": ["panda_finger_joint1"]}
TOUCH = 1.0  # N m on any joint, over the median of the first quarter second
GRACE = 0.1  # s around a label
UR10E_SCALES = {"shoulder_pan": 10.0, "shoulder_lift": 10.7, "elbow": 8.46}  # N m per A
UR10E_SCALES |= {"wrist_1": 9.0, "wrist_2": 9.48, "wrist_3": 10.12}
UR10E_PUSHES = {  # s, model-labelled from plots
    "pushed_moving": [(3.4, 4.2), (9.4, 10.0), (16.6, 17.2)],
    "pushed_still": [(3.2, 5.7), (11.7, 16.0), (25.5, 31.0), (38.1, 43.2)],
}
AS_LOGGED = {  # the description, the logs that are fitted, and those that are judged
    "med7_reversed": ("med7.urdf", ["first"], ["second", "stamped"]),
    "gen3_unknown_gripper": (
        "gen3.urdf",
        ["opti1_current", "opti2_current"],
        ["quad_current", "run1_current"],
    ),
    "widowx_milliamps": ("wx200.urdf", ["first"], ["second"]),
}


def parameter_file(path, parameters):
    lines = [f"    {name}: {value}".replace("'", '"') for name, value in parameters.items()]
    path.write_text("\n".join(["/**:", "  ros__parameters:", *lines, ""]))
    return path


def replay(log, folder, *options):
    assert main(["replay", str(log), "--out", str(folder / "out.csv"), *map(str, options)]) == 0
    return read_csv(folder / "out.csv")


def frankas_estimate(log):
    return -np.column_stack([log[f"franka_tau_ext{joint}"] for joint in range(1, 8)])


def correlations(ours, theirs):
    """For each joint, and over all joints together, each about its own mean."""
    a, b = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    each = (a * b).sum(axis=0) / np.linalg.norm(a, axis=0) / np.linalg.norm(b, axis=0)
    return each, (a * b).sum() / np.linalg.norm(a) / np.linalg.norm(b)


def spans(time, flags):
    edges = [0, *np.flatnonzero(np.diff(flags)) + 1, len(flags)]
    return [(time[start], time[end - 1]) for start, end in pairwise(edges) if flags[start]]


def touches(log, estimate):
    """Labelled touches, those that the rule finds, and its alarms away from any label."""
    time = log["time"]
    rest = np.median(estimate[(time > 0.1) & (time < 0.25)], axis=0)
    alarms = spans(time, (np.abs(estimate - rest).max(axis=1) > TOUCH) & (time > 0.1))
    labels = spans(time, log["label"] > 0)
    meet = np.array([[a < d + GRACE and c < b + GRACE for c, d in labels] for a, b in alarms])
    return len(labels), int(meet.any(axis=0).sum()), int((~meet.any(axis=1)).sum())


def panda_figures(path, folder):
    parameters = parameter_file(folder / "panda.yaml", PANDA_PARAMETERS)
    ours = columns(replay(path, folder, "--urdf", PANDA, "--params", parameters), ".residual")
    log = read_csv(path)
    theirs, settled = frankas_estimate(log), log["time"] > 0.1
    each, overall = correlations(ours[settled], theirs[settled])
    return SimpleNamespace(
        each=each,
        overall=overall,
        spread=theirs.std(axis=0),
        ours=touches(log, ours),
        theirs=touches(log, theirs),
    )


def calibrate(log, folder, *options):
    fitted = folder / f"{log.parent.name}.yaml"
    fitted.unlink(missing_ok=True)
    assert main(["calibrate", str(log), "--out", str(fitted), *map(str, options)]) == 0
    return fitted


def signals_of(log, estimator):
    """Position, velocity and effort, with NaN for a column that the log lacks."""
    lacking, names = np.full(len(log), np.nan), log.dtype.names
    return [
        np.column_stack([log[x] if x in names else lacking for x in wanted])
        for part in ("position", "velocity", "effort")
        for wanted in [[f"{joint}.{part}" for joint in estimator.joint_names]]
    ]


def least_step_found(path, fitted):
    """In steps of 0.5 N m: the least torque, added to the second joint for 0.3 s, that is found.

    It counts only where there is no collision without it.
    """
    log, estimator = read_csv(path), Estimator(params=fitted)
    (q, v, effort), time = signals_of(log, estimator), log["time"]
    during = np.abs(time - time.mean()) < 0.15
    scale = read_settings(fitted)[0].joint(estimator.joint_names[1]).effort_scale
    step = np.outer(during, np.arange(q.shape[1]) == 1) / scale
    during &= ~estimator.run(time, q, v, effort).collision
    for torque in np.arange(0.5, 50, 0.5):
        if estimator.run(time, q, v, effort + torque * step).collision[during].any():
            return torque
    return np.inf


def kuka_figures(logs, folder):
    """Runs 2 and 3, before and after a fit on run 1. Run 3 ends in a stop that shakes the arm."""
    urdf, figures = logs / "kuka_lwr4.urdf", {}
    fitted = calibrate(logs / "run1.csv", folder, "--urdf", urdf)
    for run in ("run2", "run3"):
        path = logs / f"{run}.csv"
        outs = [replay(path, folder, *given) for given in (("--urdf", urdf), ("--params", fitted))]
        before, after = (np.sqrt(np.mean(columns(out, ".residual") ** 2)) for out in outs)
        time = outs[1]["time"]
        alarms = spans(time, (outs[1]["collision"] > 0) & (time < time[-1] - 0.4))
        threshold = least_step_found(path, fitted)
        figures[run] = SimpleNamespace(
            before=before, after=after, alarms=len(alarms), threshold=threshold
        )
    return figures


def ur10e_figures(logs, folder, scales=UR10E_SCALES):
    """For each log: the events that meet each push, and the number that meet none."""
    scales = {f"joints.{name}_joint.effort_scale": scale for name, scale in scales.items()}
    given = "--urdf", logs / "ur10e.urdf", "--params", parameter_file(folder / "ur.yaml", scales)
    fitted, figures = calibrate(logs / "free.csv", folder, *given), {}
    for name, pushes in UR10E_PUSHES.items():
        out = replay(logs / f"{name}.csv", folder, "--params", fitted)
        alarms = spans(out["time"] - out["time"][0], out["collision"] > 0)
        meet = np.array([[a < d + GRACE and c < b + GRACE for c, d in pushes] for a, b in alarms])
        figures[name] = meet.sum(axis=0).tolist(), int((~meet.any(axis=1)).sum())
    return figures


def go1_figures(logs, folder):
    """With the starter file alone, against the feet's pressure sensors."""
    assert main(["inspect", str(GO1), "--out", str(folder / "go1.yaml")]) == 0
    out = replay(logs / "steps.csv", folder, "--params", folder / "go1.yaml")
    log, lying = read_csv(logs / "steps.csv"), read_csv(logs / "lying.csv")
    feet = [name.removesuffix(".sensor") for name in log.dtype.names if name.endswith(".sensor")]
    pressure = columns(log, ".sensor") - columns(lying, ".sensor").mean(axis=0)
    found = np.column_stack([out[f"{foot}.contact"] for foot in feet])
    judged, right, time = (pressure > 70) | (pressure < 15), found == (pressure > 70), log["time"]
    stepping = judged & ((time > 10) & (time < 13))[:, None]
    alarms = spans(time, (out["collision"] != 0) & (time > 6) & (time < 10))
    return SimpleNamespace(
        right=right[judged].mean(), stepping=right[stepping].mean(), alarms=len(alarms)
    )


def unseen_figures(path, fitted, folder):
    """Of a log without any contact: its collisions, their share of it, and the least step found."""
    out = replay(path, folder, "--params", fitted)
    collided = out["collision"] != 0
    return SimpleNamespace(
        alarms=len(spans(out["time"], collided)),
        share=collided.mean(),
        step=least_step_found(path, fitted),
    )


def as_logged_figures(logs, arm, folder):
    """Calibrated from the logs and the description alone, and judged on the arm's other logs."""
    urdf, seen, unseen = AS_LOGGED[arm]
    fitted, paths = folder / f"{arm}.yaml", [logs / arm / f"{name}.csv" for name in seen]
    fitted.unlink(missing_ok=True)
    command = ["calibrate", *paths, "--urdf", logs / arm / urdf, "--out", fitted]
    assert main(list(map(str, command))) == 0
    return fitted, {x: unseen_figures(logs / arm / f"{x}.csv", fitted, folder) for x in unseen}


def hopper_figures(path, folder):
    """With the starter file, against the force plate."""
    starter = folder / "hopper.yaml"
    starter.unlink(missing_ok=True)
    assert main(["inspect", str(path.with_name("hopper.urdf")), "--out", str(starter)]) == 0
    log, own = read_csv(path), {"locked_joints": ["joint_z"], "contact_frames": ["contact"]}
    if "HFE.velocity" not in log.dtype.names:
        own["velocity_filter"] = 200.0
    estimator = Estimator(params=starter, **own)
    out = estimator.run(log["time"], *signals_of(log, estimator))
    true = np.column_stack([log[f"f{axis}"] for axis in "xyz"])
    pressed, error = np.linalg.norm(true, axis=1) > 15, out.wrenches[:, 0, :3] - true
    return SimpleNamespace(
        verdicts=out.valid.mean(),
        found=out.in_contact[pressed, 0].mean(),
        error=np.linalg.norm(error[out.valid][:, [0, 2]])
        / np.linalg.norm(true[out.valid][:, [0, 2]]),
    )
