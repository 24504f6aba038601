"""`coriolis replay` on five minutes at 1 kHz, timed as a whole command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from bags import write_bag
from motions import write_csv
from reporting import table
from rosbags.rosbag2 import StoragePlugin
from trials import robot_called

from coriolis_ros._installation import config_file
from coriolis_ros._sim.simulation import Simulation

SECONDS, SIMULATED = 300, 10


def logs(name, folder):
    simulation = Simulation(robot_called(name), noise=True)
    readings = [simulation.step() for _ in range(1000 * SIMULATED)] * (SECONDS // SIMULATED)
    names, times = simulation.world.ours.joint_names, np.arange(len(readings)) / 1000
    joints, imu = [r.joints for r in readings], [r.imu for r in readings]
    yield (
        "CSV",
        write_csv(folder / "log.csv", names, times, joints, None if name == "arm" else imu, "%.9g"),
    )
    if name == "quadruped":
        for storage in (StoragePlugin.MCAP, StoragePlugin.SQLITE3):
            samples = zip(joints, imu, strict=True)
            yield storage.name.lower(), write_bag(folder / storage.name, storage, names, samples)


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("arm", "quadruped"):
            for kind, log in logs(name, Path(scratch)):
                command = [
                    sys.executable,
                    "-m",
                    "coriolis_ros",
                    "replay",
                    log,
                    "--out",
                    f"{scratch}/out.csv",
                ]
                command += [
                    "--urdf",
                    config_file(f"{name}.urdf"),
                    "--params",
                    config_file(f"{name}.yaml"),
                ]
                times = []
                for _ in range(3):
                    start = time.perf_counter()
                    subprocess.run(command, check=True, capture_output=True)
                    times.append(time.perf_counter() - start)
                rows.append((name, kind, f"{SECONDS / np.median(times):.0f}"))
    table(("Robot", "Log", "Times real time, median of 3"), rows)
