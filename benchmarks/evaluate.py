"""Contact sensing against the simulator's truth and against hardware logs.

python benchmarks/evaluate.py [kind] [legs] [arms] [fits] [hardware]
"""

import contextlib
import io
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from fits import OTHER_ARMS, improvement
from recordings import go1_figures, kuka_figures, panda_figures, ur10e_figures
from reporting import machine, table
from robots import ARMS, LEGGED, robot_called, starter_for
from trials import (
    Trial,
    calibrated_on,
    estimate_with,
    events,
    least_trunk_push,
    random_pushes,
    record,
    shoulder_steps,
    walking_score,
)

from coriolis_ros import ModelWarning
from coriolis_ros._sim.hardships import KIND, UNKIND_ARM, chosen
from coriolis_ros._sim.simulation import Simulation

HARDWARE_LOGS = Path(__file__).resolve().parents[2] / "shared" / "data"
SEEDS = range(3)
TEN_PERCENT = replace(KIND, mass_error=0.1)


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        yield Path(folder)


def on_all_cores(row, names):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(row, names))


def kind_walk(name):
    runs = [Trial(robot_called(name), TEN_PERCENT, seed).run(20) for seed in SEEDS]
    right, delay, error = np.transpose([walking_score(run.log, run) for run in runs])
    alarms = sum(events(run.collision) for run in runs)
    push = least_trunk_push(robot_called(name), TEN_PERCENT, robot_called(name).settings)
    return (
        name,
        f"{right.min():.2%}",
        f"{1e3 * delay.max():.0f}",
        f"{error.max():.1%}",
        alarms,
        push,
    )


def kind_pushes(name):
    delay, right, named = random_pushes(Trial(robot_called(name)), 200)
    alarms = events(Trial(robot_called(name), seed=1).run(30).collision)
    return name, (delay <= 10).sum(), f"{right.mean():.0%}", f"{named.mean():.0%}", alarms


def kind():
    header = "Contact states right", "Touchdown delay (ms)", "Force error", "False collisions"
    table(("Robot", *header, "Least push found (N)"), on_all_cores(kind_walk, LEGGED))
    header = "Of 200 pushes, found within 10 ms", "Link right", "Among those named"
    table(("Arm", *header, "False collisions in 30 s"), on_all_cores(kind_pushes, ARMS))


def unkind_walk(name):
    robot, runs = robot_called(name), {"starter": [], "calibrated": []}
    hardships, pushes = chosen(True, len(robot.settings.contact_frames), {}), {}
    for seed in SEEDS:
        simulation = Simulation(robot, True, hardships, seed)
        with scratch() as folder:
            fitted = calibrated_on(record(simulation, 12), robot, folder)
        unseen = record(simulation, 12)
        for label, settings in zip(runs, (starter_for(robot.urdf), fitted), strict=True):
            result = estimate_with(robot, settings, unseen)
            runs[label].append((*walking_score(unseen, result), events(result.collision)))
            if seed == 0:
                pushes[label] = least_trunk_push(robot, hardships, settings)
    return [
        (name, label, f"{right.min():.2%}", f"{error.max():.1%}", int(alarms.sum()), pushes[label])
        for label, scores in runs.items()
        for right, _, error, alarms in [np.transpose(scores)]
    ]


def legs():
    header = "Contact states right", "Force error", "False collisions", "Least push found (N)"
    rows = [row for rows in on_all_cores(unkind_walk, LEGGED) for row in rows]
    table(("Robot", "File", *header), rows)


def unkind_arm(name):
    robot = replace(robot_called(name), pauses=True)
    log = record(Simulation(robot, True, UNKIND_ARM), 60)
    with scratch() as folder:
        trial = Trial(robot, UNKIND_ARM, settings=calibrated_on(log, robot, folder))
    record(trial.simulation, 60)  # The recording's own minute does not count.
    alarms = sum(events(trial.run(10).collision) for _ in range(60))
    starter = events(estimate_with(robot, starter_for(robot.urdf), log).collision)
    return name, starter, alarms, shoulder_steps(trial, 20)


def arms():
    header = "False collisions, starter, 1 min", "Calibrated, 10 min", "Of 20 steps of 5 N m, found"
    table(("Arm", *header), on_all_cores(unkind_arm, ARMS))


def fits():
    with scratch() as folder:
        rows = [
            (name, *(f"{improvement(folder, urdf, swing):.1f}x" for swing in (1.0, 0.15)))
            for name, urdf in OTHER_ARMS.items()
        ]
    table(("Synthetic arm", "Residual falls, fitted on ±1 rad", "Fitted on ±0.15 rad"), rows)


def hardware():
    if not HARDWARE_LOGS.is_dir():
        print("The hardware logs are not in ../shared/data; see docs/performance.md.")
        return
    with scratch() as folder:
        panda = {
            run: panda_figures(HARDWARE_LOGS / "panda_touch" / f"{run}.csv", folder)
            for run in ("a4", "b6", "c2")
        }
        kuka = kuka_figures(HARDWARE_LOGS / "kuka_free_motion", folder)
        ur10e = ur10e_figures(HARDWARE_LOGS / "ur10e_pushes", folder)
        has_go1 = (HARDWARE_LOGS / "go1_steps" / "steps.csv").exists()
        go1 = go1_figures(HARDWARE_LOGS / "go1_steps", folder) if has_go1 else None
    rows = [(log, len(each), each.count(1), others) for log, (each, others) in ur10e.items()]
    table(("UR10e", "Pushes", "Found as one event", "Other events"), rows)
    rows = [
        (run, f"{f.before:.2f}", f"{f.after:.2f}", f.alarms, f"{f.threshold:.1f}")
        for run, f in kuka.items()
    ]
    header = "URDF (N m RMS)", "Fitted on run 1", "False collisions", "Least step found (N m)"
    table(("KUKA", *header), rows)
    rows = [
        (
            run,
            f"{f.overall:.3f}",
            f.ours[0],
            *("{} / {}".format(*x[1:]) for x in (f.ours, f.theirs)),
        )
        for run, f in panda.items()
    ]
    table(("Panda", "Correlation", "Touches", "Found / false, ours", "Franka's"), rows)
    if go1:
        header = "Go1: contact states right", "While stepping", "Collisions while standing"
        table(header, [(f"{go1.right:.1%}", f"{go1.stepping:.1%}", go1.alarms)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    print(machine())
    for part in (kind, legs, arms, fits, hardware):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
