"""`coriolis replay` on ten minutes at 1 kHz, timed as a whole command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from bags import write_bag
from motions import write_csv
from reporting import table
from robots import robot_called
from rosbags.rosbag2 import StoragePlugin
from trials import record

from coriolis_ros._installation import config_file
from coriolis_ros._sim.simulation import Simulation

SECONDS, SIMULATED = 600, 10


def logs(folder):
    """A short trot over and over. A pause between the takes lets the observer restart."""
    simulation = Simulation(robot_called("quadruped"), noise=True)
    log, names = record(simulation, SIMULATED), simulation.world.tree.joint_names
    takes = np.arange(SECONDS // SIMULATED)
    times = (log.time + (SIMULATED + 1) * takes[:, None]).ravel()
    joints, imu = np.vstack([log.joints] * len(takes)), np.vstack([log.imu] * len(takes))
    yield "CSV", write_csv(folder / "log.csv", names, times, joints, imu, "%.9g")
    for storage in (StoragePlugin.MCAP, StoragePlugin.SQLITE3):
        samples = zip(joints, imu, strict=True)
        yield (
            storage.name.lower(),
            write_bag(folder / storage.name, storage, names, samples, times=times),
        )


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind, path in logs(Path(scratch)):
            command = [sys.executable, "-m", "coriolis_ros", "replay", path]
            command += ["--urdf", config_file("quadruped.urdf"), "--out", f"{scratch}/out.csv"]
            command += ["--params", config_file("quadruped.yaml")]
            spent = []
            for _ in range(3):
                start = time.perf_counter()
                subprocess.run(command, check=True, capture_output=True)
                spent.append(time.perf_counter() - start)
            rows.append((kind, f"{SECONDS / np.median(spent):.0f}"))
    table(("Log", "Times real time, median of 3"), rows)
