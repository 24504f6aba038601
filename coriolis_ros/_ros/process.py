"""The life of a node's process: signals, start-up, errors and exit.

The entry points are here, and import their nodes late, so that signals are handled from the start.
"""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from .._installation import InstallationError, require
from .profile import use_default_profile

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stop:
    """Turns SIGINT and SIGTERM into a flag, which a node's loop watches."""

    def __init__(self) -> None:
        self.requested = False
        self._clean_up: Callable[[], object] | None = None
        for number in _SIGNALS:
            signal.signal(number, self._handle)

    @contextlib.contextmanager
    def at_once(self, clean_up: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Within this, a signal ends the process. For imports and compilation, which take long."""
        self._clean_up = clean_up
        if self.requested:
            self._handle()
        try:
            yield
        finally:
            self._clean_up = None

    def _handle(self, *_: object) -> None:
        self.requested = True
        clean_up, self._clean_up = self._clean_up, None  # A second signal must not enter it again.
        if clean_up:
            ignore_signals()
            try:
                clean_up()
            finally:
                os._exit(0)  # An exception would surface as a traceback inside LLVM's callbacks.


def ignore_signals() -> None:
    """For the way out, where the interpreter would restore the fatal defaults."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _can_write_logs() -> bool:
    home = os.getenv("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.getenv("ROS_LOG_DIR") or f"{home}/log")
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.access(folder, os.W_OK)


@contextlib.contextmanager
def ros_node(name: str, arguments: list[str] | None = None, **options: Any) -> Iterator[Any]:
    """A node in a context of its own making. `arguments` default to the command line's."""
    import rclpy
    from rclpy.parameter import Parameter
    from rclpy.signals import SignalHandlerOptions

    arguments = sys.argv if arguments is None else arguments
    if not _can_write_logs():  # ROS would refuse to start.
        arguments = [*arguments, "--ros-args", "--disable-external-lib-logs"]
    use_default_profile()
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(
            name,
            allow_undeclared_parameters=True,
            # Stamps are all the time that these nodes need, and /clock costs as much as the data.
            parameter_overrides=[Parameter("use_sim_time", value=False)],
            **options,
        )
        try:
            yield node
        finally:
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


def _run(name: str, module: str, *libraries: str) -> int:
    stop = Stop()
    # Before NumPy loads. Its threads would spin on every core, and delay the loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with stop.at_once():
            require("rclpy", *libraries)
            run = import_module(f"..{module}", __package__).run
            arguments = sys.argv
            if name == "coriolis_observer":
                arguments = import_module(".arguments", __package__).without_files(arguments)
            import_module(".watchdog", __package__).start_watchdog()
        with ros_node(name, arguments) as node:
            run(node, stop)
    except (InstallationError, ValueError, RuntimeError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    finally:
        ignore_signals()
    return 0


def observer() -> int:
    return _run("coriolis_observer", "_node.observer")


def simulator() -> int:
    return _run("coriolis_simulator", "_programs.simulator", "mujoco")


def plot() -> int:
    return _run("coriolis_plot", "_programs.plot")


def compliant_arm() -> int:
    return _run("coriolis_compliant_arm", "_programs.compliant_arm")
