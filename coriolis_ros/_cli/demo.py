"""`coriolis demo`: the nodes of the launch files as child processes, watched from this one."""

from __future__ import annotations

import sys
import tempfile
import time
from argparse import Namespace
from typing import IO, TYPE_CHECKING

from .._installation import require
from .._launch import plan
from .._launch.children import Children, private_domain
from .._logs.files import PLOT, check_output
from .._ros.process import Stop, ros_node

if TYPE_CHECKING:
    from .._programs.monitor import Monitor

_START_UP_LIMIT = 180.0  # s
_SLOWEST = 10.0  # times slower than real time, beyond which the demo gives up


def run(options: Namespace) -> None:
    require("rclpy", "mujoco", *["matplotlib"] * bool(options.plot))
    if options.plot:
        from .._logs.plots import check_format

        check_format(options.plot)
        check_output(options.plot, [], PLOT)
    stop = Stop()
    with private_domain() as domain, tempfile.TemporaryFile("w+") as log, Children() as children:
        print(
            f"Starting the {options.robot} and the observer on DDS domain {domain}, loopback only."
        )
        print("The first run compiles the kernels, which takes up to a minute.", flush=True)
        for node in plan.simulated(options.robot, realistic=options.realistic):
            children.start(node.command(), log, log)
        from .._programs.monitor import Monitor

        with ros_node("coriolis_demo", []) as node:
            monitor = Monitor(node, options.robot, options.realistic)
            _watch(monitor, options.duration, stop, children, log)
    if stop.requested and monitor.duration < 1.0:
        return
    print("\n".join(monitor.summary()))
    if options.plot:
        monitor.plot(options.plot)
        print(f"Saved the plot to '{options.plot}'.")


def _watch(monitor: Monitor, duration: float, stop: Stop, children: Children, log: IO[str]) -> None:
    on_terminal = sys.stdout.isatty()
    deadline, due = time.monotonic() + _START_UP_LIMIT + _SLOWEST * duration, 0.0
    while monitor.duration < duration and not stop.requested:
        time.sleep(0.05)
        monitor.collect()
        has_ended = any(process.poll() is not None for process in children.processes)
        if (has_ended or time.monotonic() > deadline) and not stop.requested:
            log.seek(0)
            why = "A node has ended" if has_ended else "The nodes do not answer"
            raise RuntimeError(f"{why}. Their output:\n{log.read()}")
        if monitor.duration and time.monotonic() >= due:
            due = time.monotonic() + (0.1 if on_terminal else 2.0)
            print(monitor.status(), end="\033[K\r" if on_terminal else "\n", flush=True)
    print()
