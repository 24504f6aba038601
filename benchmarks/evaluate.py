"""Contact sensing against the simulator's truth and against hardware logs.

python benchmarks/evaluate.py [policies] [kind] [legs] [arms] [fits] [causes] [hardware]
                              [scoreboard]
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
from policies import POLICY_ROBOTS, policy_figures
from recordings import (
    AS_LOGGED,
    UR10E_SCALES,
    as_logged_figures,
    go1_figures,
    hopper_figures,
    kuka_figures,
    panda_figures,
    ur10e_figures,
)
from reporting import machine, table
from robots import ARMS, LEGGED, robot_called, starter_for
from scoreboard import REAL_ARMS, TRIALS, arm_figures
from setups import FAULTS, FaultyArm, calibrate_names, named_faults
from trials import (
    Trial,
    calibrated_on,
    estimate_with,
    events,
    honesty,
    least_trunk_push,
    random_pushes,
    record,
    shoulder_steps,
    walking_score,
    weighed,
)

from coriolis_ros import ModelWarning
from coriolis_ros._explanations.sensitivity import tip_link
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._sim.hardships import KIND, UNKIND_ARM, chosen
from coriolis_ros._sim.simulation import Simulation

HARDWARE_LOGS = Path(__file__).resolve().parents[2] / "shared" / "data"
SEEDS, LOADS = range(3), (0.5, 2, 4)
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
            starter, _ = read_settings(folder / "start.yaml")
        unseen = record(simulation, 12)
        for label, settings in zip(runs, (starter, fitted), strict=True):
            result = estimate_with(robot, settings, unseen)
            runs[label].append(
                (*walking_score(unseen, result), events(result.collision), *honesty(unseen, result))
            )
            if seed == 0:
                pushes[label] = least_trunk_push(robot, hardships, settings)
    return [
        (
            name,
            label,
            f"{right.min():.2%}",
            f"{error.max():.1%}",
            f"{within.min():.0%}",
            f"{ratio.max():.1f}",
            int(alarms.sum()),
            pushes[label],
        )
        for label, scores in runs.items()
        for right, _, error, alarms, within, ratio in [np.transpose(scores)]
    ]


def legs():
    header = (
        "Contact states right",
        "Force error",
        "Within twice `force_error`",
        "Its median over theirs",
    )
    header += "False collisions", "Least push found (N)"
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
    steps, weights = shoulder_steps(trial, 20), []
    for mass in LOADS:
        holder = Trial(
            robot,
            UNKIND_ARM,
            settings=trial.pipeline.settings,
            payload_link=tip_link(trial.pipeline.tree),
        )
        holder.run(1 + mass)
        weights.append((*weighed(holder, mass), shoulder_steps(holder, 4, torque=15.0)))
    masses, afterwards, hits = zip(*weights, strict=True)
    found = ", ".join(f"{x:.2f}" for x in masses)
    return name, starter, alarms, steps, found, sum(afterwards), sum(hits)


def arms():
    header = "False collisions, starter, 1 min", "Calibrated, 10 min", "Of 20 steps of 5 N m, found"
    header += f"`weigh` of {LOADS} kg", "Collisions afterwards", "Then, of 12 steps of 15 N m"
    table(("Arm", *header), on_all_cores(unkind_arm, ARMS))


def fits():
    with scratch() as folder:
        rows = [
            (name, *(f"{improvement(folder, urdf, swing):.1f}x" for swing in (1.0, 0.15)))
            for name, urdf in OTHER_ARMS.items()
        ]
    table(("Synthetic arm", "Residual falls, fitted on ±1 rad", "Fitted on ±0.15 rad"), rows)


def cause_row(fault):
    """A fault counts only where it raises a collision, since nothing is explained otherwise."""
    seeds = range(34 if fault == "push" else 4)
    arms = [FaultyArm(name, fault, seed) for name in OTHER_ARMS for seed in seeds]
    asked = [(arm, *named_faults(arm)) for arm in arms]
    live = [
        not faults if fault == "push" else arm.is_named_in(faults)
        for arm, hit, faults in asked
        if hit.any()
    ]
    with scratch() as folder:
        fitted = [calibrate_names(arm, folder) for arm in arms * (fault != "push")]
    return fault, f"{sum(live)} of {len(live)}", f"{sum(fitted)} of {len(fitted)}" * bool(fitted)


def causes():
    table(
        ("Fault", "Right, while it runs", "Right, in `calibrate`"),
        on_all_cores(cause_row, [*FAULTS, "push"]),
    )


def policy_rows(name):
    with scratch() as folder:
        figures = policy_figures(HARDWARE_LOGS / "policies" / name, folder)
    return [
        (
            name,
            label,
            f"{f.right:.1%}",
            f"{f.plain:.1%}",
            f"{f.touchdowns:.2f}",
            f"{f.force:.1%}",
            f.alarms,
            f.pushes,
        )
        for label, f in figures.items()
    ]


def policies():
    if HARDWARE_LOGS.is_dir():
        header = "States right", "Plain -J⁻ᵀ τ", "Touchdowns for one", "Median force error"
        rows = [row for rows in on_all_cores(policy_rows, POLICY_ROBOTS) for row in rows]
        table(("Robot", "Sensors and file", *header, "False collisions", "Pushes found"), rows)


def as_logged():
    with scratch() as folder:
        rows = [
            (arm, log, f.alarms, f"{f.share:.1%}", f"{f.step:.1f}")
            for arm in AS_LOGGED
            for log, f in as_logged_figures(HARDWARE_LOGS, arm, folder)[1].items()
        ]
        plate = {
            x: hopper_figures(HARDWARE_LOGS / "hopper_force_plate" / f"{x}.csv", folder)
            for x in ("jump", "press")
        }
    table(("Arm", "Unseen log", "False collisions", "Of the time", "Least step found (N m)"), rows)
    rows = [(x, f"{f.verdicts:.1%}", f"{f.found:.1%}", f"{f.error:.0%}") for x, f in plate.items()]
    table(("Hopper", "Verdicts", "Contact, over 15 N", "Force error"), rows)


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
        ur10e = {
            f"{log}, scales {label}": figures
            for label, scales in (("given", UR10E_SCALES), ("fitted", {}))
            for log, figures in ur10e_figures(
                HARDWARE_LOGS / "ur10e_pushes", folder, scales
            ).items()
        }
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
    as_logged()
    if go1:
        header = "Go1: contact states right", "While stepping", "Collisions while standing"
        table(header, [(f"{go1.right:.1%}", f"{go1.stepping:.1%}", go1.alarms)])


def scoreboard_row(name):
    with scratch() as folder:
        f = arm_figures(HARDWARE_LOGS, name, folder)
    touches = f"{sum(f.found)} of {len(f.found)}" * bool(f.found)
    shares = (f"{share:.1%}" for share in f.false)
    return name, *shares, touches, f"{f.push:.1f}", f"{f.moments} of {TRIALS}"


def scoreboard():
    if HARDWARE_LOGS.is_dir():
        header = "No frame", "Contact frame", "Wrench frame and limit", "Pressed"
        header += "Touches found", "Least push (N)", "Moments found"
        table(("Arm", *header), on_all_cores(scoreboard_row, REAL_ARMS))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    print(machine())
    for part in (policies, kind, legs, arms, fits, causes, hardware, scoreboard):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
