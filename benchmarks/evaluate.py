"""Contact sensing against the simulator's truth and against hardware logs."""

import contextlib
import io
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from fits import OTHER_ARMS, improvement
from recordings import kuka_figures, panda_figures
from reporting import machine, table
from trials import Trial, random_pushes, robot_called, walking_score

from coriolis_ros import ModelWarning

HARDWARE_LOGS = Path(__file__).resolve().parents[2] / "shared" / "data"
SEEDS = range(5)


def walking(name):
    scores, collisions = [], 0
    for seed in SEEDS:
        record = Trial(robot_called(name), mass_error=0.1, seed=seed).run(20)
        scores.append(walking_score(record))
        collisions += record.collision.sum()
    right, delay, error = np.transpose(scores)
    return name, f"{right.min():.2%}", f"{1e3 * delay.max():.0f}", f"{error.max():.1%}", collisions


def ten_minutes(name):
    """A fall raises an error."""
    trial = Trial(robot_called(name), mass_error=0.0 if name == "arm" else 0.1)
    collisions = sum(trial.run(10).collision.sum() for _ in range(60))
    return name, f"{trial.simulation.time:.0f}", collisions


def simulated():
    with ProcessPoolExecutor() as pool:
        header = (
            "Contact states right",
            "Median touchdown delay (ms)",
            "Force error",
            "False collisions",
        )
        table(
            (f"Worst of {len(SEEDS)} seeds", *header),
            list(pool.map(walking, ("quadruped", "go2", "biped"))),
        )
        table(
            ("Robot", "Ran without falling (s)", "False collisions"),
            list(pool.map(ten_minutes, ("quadruped", "biped", "arm"))),
        )
    _, delay, right = random_pushes(100)
    header = "Pushes on the arm", "Found within 10 ms", "Median / longest delay (ms)", "Link right"
    table(
        header,
        [
            (
                len(delay),
                (delay <= 10).sum(),
                f"{np.median(delay):.0f} / {delay.max():.0f}",
                f"{right.mean():.0%}",
            )
        ],
    )


def calibrated(folder):
    with contextlib.redirect_stdout(io.StringIO()):
        rows = [
            (n, *(f"{improvement(folder, u, a):.1f}x" for a in (1.0, 0.15)))
            for n, u in OTHER_ARMS.items()
        ]
    table(("Synthetic arm", "Residual falls, fitted on ±1 rad", "Fitted on ±0.15 rad"), rows)


def hardware(folder):
    with contextlib.redirect_stdout(io.StringIO()):
        runs = {
            run: panda_figures(HARDWARE_LOGS / "panda_touch" / f"{run}.csv", folder)
            for run in ("a4", "b6", "c2")
        }
        before, after, collisions = kuka_figures(HARDWARE_LOGS / "kuka_free_motion", folder)
    rows = [
        (
            run,
            f"{f.overall:.3f}",
            " ".join(f"{c:.2f}" for c in f.each),
            f.ours[0],
            "{} / {}".format(*f.ours[1:]),
            "{} / {}".format(*f.theirs[1:]),
        )
        for run, f in runs.items()
    ]
    table(
        ("Run", "Correlation", "By joint, 1 to 7", "Touches", "Found / false, ours", "Franka's"),
        rows,
    )
    header = "KUKA run 2, URDF (N m RMS)", "Fitted on run 1", "Ratio", "Samples with a collision"
    table(
        header, [(f"{before:.3f}", f"{after:.3f}", f"{before / after:.2f}x", f"{collisions:.1%}")]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        simulated()
        calibrated(Path(scratch))
        if HARDWARE_LOGS.is_dir():
            hardware(Path(scratch))
        else:
            print("The hardware logs are not in ../shared/data; see docs/performance.md.")
