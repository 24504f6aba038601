"""Which nodes run, with which parameters and remappings. It imports nothing of ROS."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .._installation import config_file

ROBOT_NAMES = ("quadruped", "biped", "arm")


@dataclass(frozen=True)
class NodePlan:
    entry: str  # a function of `_ros.process`; the executable is `coriolis_<entry>`
    parameter_files: tuple[str, ...] = ()
    parameters: Mapping[str, str | bool | float] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)

    def command(self) -> list[str]:
        """The command line that runs it with this interpreter, wherever its executable is."""
        start = f"import sys, coriolis_ros._ros.process as p; sys.exit(p.{self.entry}())"
        options = [("--params-file", file) for file in self.parameter_files]
        options += [("-p", f"{name}:={json.dumps(v)}") for name, v in self.parameters.items()]
        options += [("-r", f"{name}:={to}") for name, to in self.remappings.items()]
        return [sys.executable, "-c", start, "--ros-args", *(w for pair in options for w in pair)]


def simulated(
    robot: str, params_file: str = "", viewer: bool = False, markers: bool = False
) -> list[NodePlan]:
    """A bundled robot and its observer. `params_file` is laid over the robot's own."""
    topics = ("joint_states", "imu", "odom", "robot_description")
    files = (str(config_file(f"{robot}.yaml")), *_existing(params_file))
    parameters = {"urdf": "", "robot_description": "", **_markers(markers)}
    return [
        NodePlan("simulator", (), {"robot": robot, "viewer": viewer}),
        NodePlan("observer", files, parameters, {t: f"coriolis_simulator/{t}" for t in topics}),
    ]


def own_robot(
    urdf: str, description_topic: str, params_file: str = "", markers: bool = False
) -> list[NodePlan]:
    """The observer alone. With neither source, the parameter file names the description."""
    if urdf and description_topic:
        raise ValueError("Give urdf:= or description_topic:=, not both.")
    parameters = _markers(markers)
    if urdf or description_topic:
        parameters |= {"urdf": urdf, "robot_description": ""}
    remappings = {"robot_description": description_topic} if description_topic else {}
    return [NodePlan("observer", _existing(params_file), parameters, remappings)]


def names_description(params_file: str) -> bool:
    """Whether a parameter file is for a robot of the user's own, as those of `calibrate` are."""
    from .._settings.parameter_file import read_settings

    if not params_file:
        return False
    settings, _ = read_settings(Path(*_existing(params_file)))
    return bool(settings.urdf or settings.robot_description)


def _markers(wanted: bool) -> dict[str, str | bool]:
    return {"publish_markers": True} if wanted else {}


def _existing(params_file: str) -> tuple[str, ...]:
    """launch_ros would only warn of a missing file, and run without its calibration."""
    if not params_file:
        return ()
    path = Path(params_file).expanduser()
    if not path.is_file():
        raise ValueError(f"params_file '{params_file}' is not a file. Check the path.")
    return (str(path),)
