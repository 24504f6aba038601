"""Parses the command line. Each command's module is imported only when it runs."""

from __future__ import annotations

import argparse
import io
import math
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from .. import __version__
from .._installation import ROBOT_NAMES, InstallationError


def _seconds(text: str) -> float:
    if not 1.0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError("give a duration of at least 1 s")
    return float(text)


def _add_xacro_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--xacro-arg",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="an argument of a xacro file; may be repeated",
    )


def _add_robot_options(command: argparse.ArgumentParser, out: str, has_log: bool) -> None:
    default = (
        "the robot description; the default is the one that --params names"
        + ", or the one in the bag" * has_log
    )
    command.add_argument("--urdf", metavar="FILE", help=default)
    _add_xacro_option(command)
    command.add_argument(
        "--params", type=Path, metavar="YAML", required=not has_log, help="a ROS 2 parameter file"
    )
    command.add_argument("--out", type=Path, metavar=out, required=True, help="the file to write")
    command.add_argument(
        "--node",
        default="",
        metavar="NAME",
        help="the node's name, if --params has sections for several observers",
    )


def _add_log_options(command: argparse.ArgumentParser, out: str) -> None:
    _add_robot_options(command, out, has_log=True)
    command.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="maps a column or a message field, as in 'position=actual_q_{0}'; may be repeated",
    )
    command.add_argument(
        "--joints-topic",
        action="append",
        default=[],
        metavar="TOPIC",
        help="a topic with joint states in a bag; may be repeated",
    )
    for topic in ("imu", "odom", "description"):
        command.add_argument(
            f"--{topic}-topic",
            default="",
            metavar="TOPIC",
            help="the topic to read, if a bag has several of this type",
        )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="coriolis", description="Robot dynamics, and contact sensing without force sensors."
    )
    parser.add_argument("--version", action="version", version=f"coriolis_ros {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    demo = commands.add_parser("demo", help="run a simulated robot and the observer")
    demo.add_argument("robot", nargs="?", default=ROBOT_NAMES[0], choices=ROBOT_NAMES)
    demo.add_argument(
        "--duration", type=_seconds, default=10.0, metavar="S", help="in seconds; the default is 10"
    )
    demo.add_argument(
        "--realistic", action="store_true", help="add realistic model errors, noise and delays"
    )
    demo.add_argument(
        "--plot", type=Path, metavar="PNG", help="save a plot of the estimated and the true forces"
    )

    inspect = commands.add_parser("inspect", help="show a description's joints, feet and warnings")
    inspect.add_argument("urdf", metavar="URDF", help="a URDF, xacro or MJCF file")
    _add_xacro_option(inspect)
    inspect.add_argument("--out", type=Path, metavar="YAML", help="write a starter parameter file")

    replay = commands.add_parser("replay", help="run the observer over a recording")
    replay.add_argument("log", type=Path, metavar="LOG", help="a bag, a CSV file or a workbook")
    _add_log_options(replay, "CSV")
    replay.add_argument(
        "--plot", type=Path, metavar="PNG", help="save a plot of the residuals and thresholds"
    )

    calibrate = commands.add_parser(
        "calibrate", help="fit the model and the thresholds to a recording"
    )
    calibrate.add_argument("logs", type=Path, metavar="LOG", nargs="+", help="CSV files or bags")
    _add_log_options(calibrate, "YAML")

    export = commands.add_parser("export", help="write the calibrated model as a URDF")
    _add_robot_options(export, "URDF", has_log=False)

    commands.add_parser(
        "compile", help="compile the kernels into the cache, for example in a Dockerfile"
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may lie beyond the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # Both then clean up.
    try:
        import_module(f"{__package__}.{options.command}").run(options)
    except (ValueError, InstallationError, RuntimeError, OSError, MemoryError) as error:
        print(
            f"coriolis {options.command}: {str(error) or 'There is not enough memory.'}",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
