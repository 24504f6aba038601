"""Which nodes run, with which parameters and remappings. It imports nothing of ROS."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .._installation import config_file
from .._settings.parameter_file import NODE_NAME, NONE_APPLIES, values_for
from .._settings.sections import parse_sections, read_text


class Topics(NamedTuple):
    """Where a user's robot publishes, if not under the usual names."""

    description: str = ""
    joints: str = ""  # Commas separate several.
    imu: str = ""
    odom: str = ""


@dataclass(frozen=True)
class NodePlan:
    entry: str  # a function of `_ros.process`; the executable is `coriolis_<entry>`
    parameter_files: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)

    def command(self) -> list[str]:
        """The command line that runs it with this interpreter, wherever its executable is."""
        start = f"import sys, coriolis_ros._ros.process as p; sys.exit(p.{self.entry}())"
        options = [("--params-file", file) for file in self.parameter_files]
        options += [("-p", f"{name}:={json.dumps(v)}") for name, v in self.parameters.items()]
        options += [("-r", f"{name}:={to}") for name, to in self.remappings.items()]
        return [sys.executable, "-c", start, "--ros-args", *(w for pair in options for w in pair)]


def simulated(
    robot: str,
    params_file: str = "",
    viewer: bool = False,
    markers: bool = False,
    realistic: bool = False,
) -> list[NodePlan]:
    """A bundled robot and its observer. `params_file` is laid over the robot's own."""
    topics = ("joint_states", "imu", "odom", "robot_description")
    # The bundled tuning is for exact robots. A realistic one starts as a user's does.
    own = config_file(f"{robot}.starter.yaml" if realistic else f"{robot}.yaml")
    files = (str(own), *_existing(params_file))
    parameters = {"urdf": "", "robot_description": "", **_markers(markers)}
    return [
        NodePlan("simulator", (), {"robot": robot, "viewer": viewer, "realistic": realistic}),
        NodePlan("observer", files, parameters, {t: f"coriolis_simulator/{t}" for t in topics}),
    ]


def own_robot(
    urdf: str, topics: Topics, params_file: str = "", markers: bool = False, namespace: str = ""
) -> list[NodePlan]:
    """The observer alone. Without a source, the file or the usual topic describes the robot."""
    if urdf and topics.description:
        raise ValueError("Give urdf:= or description_topic:=, not both.")
    parameters = _markers(markers)
    if urdf or topics.description:
        parameters |= {"urdf": urdf, "robot_description": ""}
        if copy := _values(params_file, namespace).get("robot_description"):
            parameters["calibrated_description"] = copy
    if topics.joints:
        parameters["joint_topics"] = [topic.strip() for topic in topics.joints.split(",")]
    given = {"robot_description": topics.description, "imu": topics.imu, "odom": topics.odom}
    remappings = {usual: topic for usual, topic in given.items() if topic}
    return [NodePlan("observer", _existing(params_file), parameters, remappings)]


def names_description(params_file: str, namespace: str) -> bool:
    """Whether a parameter file is for a robot of the user's own, as those of `calibrate` are."""
    values = _values(params_file, namespace)
    return bool(values.get("urdf") or values.get("robot_description"))


def _values(params_file: str, namespace: str) -> Mapping[str, Any]:
    node = "".join(f"/{part}" for part in [*namespace.split("/"), NODE_NAME] if part)
    for file in _existing(params_file):
        sections = parse_sections(read_text(Path(file)), file)
        values = values_for(sections, node, file)
        if unreached := [note for note in values.notes if NONE_APPLIES in note]:
            raise ValueError(unreached[0])  # A simulated robot would start in its place.
        return values.flat
    return {}


def _markers(wanted: bool) -> dict[str, Any]:
    return {"publish_markers": True} if wanted else {}


def _existing(params_file: str) -> tuple[str, ...]:
    """launch_ros would only warn of a missing file, and run without its calibration."""
    if not params_file:
        return ()
    path = Path(params_file).expanduser()
    if not path.is_file():
        raise ValueError(f"params_file '{params_file}' is not a file. Check the path.")
    return (str(path),)
