"""Figures from the hardware logs, shared by the tests and `make evaluate`."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from motions import columns, read_csv
from oracles import PANDA

from coriolis_ros._cli.main import main

PANDA_PARAMETERS = {"gain": 30.0, "locked_joints": ["panda_finger_joint1"]}
TOUCH = 1.0  # N m on any joint, over the median of the first quarter second
GRACE = 0.1  # s around a label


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


def kuka_figures(logs, folder):
    """Run 2's RMS residual before and after a fit on run 1, and its share of collision samples."""
    urdf, fitted = logs / "kuka_lwr4.urdf", folder / "kuka.yaml"
    assert (
        main(["calibrate", str(logs / "run1.csv"), "--urdf", str(urdf), "--out", str(fitted)]) == 0
    )
    runs = [replay(logs / "run2.csv", folder, *o) for o in (("--urdf", urdf), ("--params", fitted))]
    before, after = (np.sqrt(np.mean(columns(run, ".residual") ** 2)) for run in runs)
    return before, after, runs[1]["collision"].mean()
