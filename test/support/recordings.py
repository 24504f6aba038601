"""Figures from the hardware logs, shared by the tests and `make evaluate`."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from motions import columns, read_csv
from oracles import PANDA
from robots import GO1

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main

PANDA_PARAMETERS = {"gain": 30.0, "locked_joints": ["panda_finger_joint1"]}
TOUCH = 1.0  # N m on any joint, over the median of the first quarter second
GRACE = 0.1  # s around a label
UR10E_SCALES = {"shoulder_pan": 10.0, "shoulder_lift": 10.7, "elbow": 8.46}  # N m per A
UR10E_SCALES |= {"wrist_1": 9.0, "wrist_2": 9.48, "wrist_3": 10.12}
UR10E_PUSHES = {  # s, model-labelled from plots
    "pushed_moving": [(3.4, 4.2), (9.4, 10.0), (16.6, 17.2)],
    "pushed_still": [(3.2, 5.7), (11.7, 16.0), (25.5, 31.0), (38.1, 43.2)],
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
    assert main(["calibrate", str(log), "--out", str(fitted), *map(str, options)]) == 0
    return fitted


def least_step_found(path, fitted):
    """In steps of 0.5 N m: the least torque, added to the second joint for 0.3 s, that is found."""
    log, estimator = read_csv(path), Estimator(params=fitted)
    q, v, effort = (columns(log, part) for part in (".position", ".velocity", ".effort"))
    time = log["time"]
    step = np.outer(np.abs(time - time.mean()) < 0.15, np.arange(q.shape[1]) == 1)
    for torque in np.arange(0.5, 50, 0.5):
        if estimator.run(time, q, v, effort + torque * step).collision[step[:, 1]].any():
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
        alarms = spans(time, (outs[1]["collision"] != 0) & (time < time[-1] - 0.4))
        threshold = least_step_found(path, fitted)
        figures[run] = SimpleNamespace(
            before=before, after=after, alarms=len(alarms), threshold=threshold
        )
    return figures


def ur10e_figures(logs, folder):
    """For each log: the events that meet each push, and the number that meet none."""
    scales = {f"joints.{name}_joint.effort_scale": scale for name, scale in UR10E_SCALES.items()}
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
