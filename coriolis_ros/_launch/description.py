"""The plan as a launch description. The files of launch/ each call this."""

from __future__ import annotations

import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    OpaqueFunction,
    Shutdown,
)
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from .._installation import ROBOT_NAMES, config_file
from .._model.description import unknown_name
from .._model.reading import read_description
from . import plan

_SWITCHES = {
    "plot": "Open rqt_plot on the contact forces, or on the residual if there are no contact "
    "frames",
    "rviz": "Publish the contact forces as markers, and open RViz",
    "viewer": "Open MuJoCo's viewer on the simulated robot",
    "realistic": "Add realistic model errors, noise and delays to the simulated robot",
}
_COMMON = {
    "params_file": ("", "The observer's parameter file"),
    "namespace": ("", "The namespace of every node"),
    **{name: ("false", meaning) for name, meaning in _SWITCHES.items()},
}
_OWN_ROBOT = {
    "urdf": ("", "Observe your own robot, described by this URDF, xacro or MJCF file"),
    "description_topic": ("", "Observe your own robot, described on this latched topic"),
    "joints_topic": (
        "",
        "The topic of your robot's joint states. Separate several topics by commas",
    ),
    "imu_topic": ("", "The topic of your robot's IMU"),
    "odom_topic": ("", "The topic of your robot's odometry"),
}
_ROBOT = {
    "robot": (
        "quadruped",
        f"The robot to simulate if you give no description: {', '.join(ROBOT_NAMES)}",
    )
}


def describe(file: str, robot: str | None = None) -> Any:
    """For a given simulated robot or, with None, for the one that the arguments choose.

    Within another launch file, a failure ends these nodes only, and no argument leaks out.
    """
    arguments = _COMMON if robot else _OWN_ROBOT | _ROBOT | _COMMON
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]
    is_alone = _is_launched_directly(Path(file))

    def start(context: Any) -> list[Any]:
        given = dict.fromkeys(_OWN_ROBOT, "") | {"robot": robot}
        given |= {name: context.launch_configurations[name] for name in arguments}
        try:
            return _nodes(given, context.launch_configurations.get("ros_namespace", ""), is_alone)
        except (ValueError, RuntimeError) as error:
            if is_alone:
                raise
            get_logger("coriolis_ros").error(f"The observer is not started. {error}")
            return []

    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def _is_launched_directly(file: Path) -> bool:
    """launch does not say, since `ros2 launch` itself includes the file that it is given."""
    words = sys.argv
    by_package = ("coriolis_ros", file.name) in pairwise(words)
    paths = (Path(word) for word in words if word.endswith(file.name) and ":=" not in word)
    return by_package or any(path.is_file() and path.samefile(file) for path in paths)


def _nodes(given: dict[str, Any], pushed: str, is_alone: bool) -> list[Any]:
    for name in _SWITCHES:
        if given[name].lower() not in ("true", "false"):
            raise ValueError(f"{name}:={given[name]} is not understood. Give true or false.")
    plot, rviz, viewer, realistic = (given[name].lower() == "true" for name in _SWITCHES)
    urdf, params_file, namespace = given["urdf"], given["params_file"], given["namespace"]
    within = namespace if namespace.startswith("/") else f"{pushed}/{namespace}"
    if any(given[name] for name in _OWN_ROBOT) or plan.names_description(params_file, within):
        topics = plan.Topics(*(given[f"{name}_topic"] for name in plan.Topics._fields))
        plans = plan.own_robot(urdf, topics, params_file, rviz, within)
    elif given["robot"] in ROBOT_NAMES:
        urdf = config_file(f"{given['robot']}.urdf")
        plans = plan.simulated(given["robot"], params_file, viewer, rviz, realistic)
    else:
        raise ValueError(unknown_name("simulated robot", given["robot"], ROBOT_NAMES))

    nodes: list[Any] = []

    def end_ours(event: Any, context: Any) -> list[Any]:
        others = ShutdownProcess(process_matcher=lambda action: action in nodes)
        return [] if context.is_shutdown else [EmitEvent(event=others)]

    nodes += [_node(each, namespace, Shutdown() if is_alone else end_ours) for each in plans]
    if plot:
        nodes.append(_node(plan.NodePlan("plot"), namespace, None))
    if rviz:
        arguments = ["-d", str(config_file("contacts.rviz"))]
        if urdf and not str(urdf).endswith(".xacro"):
            arguments += ["-f", read_description(urdf).base_link]
        place = namespace or None
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=place, arguments=arguments)
        )
    return nodes


def _node(node: plan.NodePlan, namespace: str, on_exit: Any) -> Any:
    # Without a stated type, launch_ros would read text, such as a path, as YAML.
    values = {
        name: value if isinstance(value, list) else ParameterValue(value, value_type=type(value))
        for name, value in node.parameters.items()
    }
    return Node(
        package="coriolis_ros",
        executable=f"coriolis_{node.entry}",
        namespace=namespace or None,
        parameters=[*node.parameter_files, *filter(None, [values])],
        remappings=list(node.remappings.items()),
        output="screen",
        on_exit=on_exit,
    )
