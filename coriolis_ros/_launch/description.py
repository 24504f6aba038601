"""The plan as a launch description. The files of launch/ each call this."""

from __future__ import annotations

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from .._installation import config_file
from .._model.urdf import read_urdf
from . import plan

_SWITCH = ["true", "false", "True", "False"]
_COMMON = {
    "params_file": ("", "The observer's parameter file", None),
    "namespace": ("", "The namespace of every node", None),
    "plot": ("false", "Open rqt_plot on the contact forces, or else the residual", _SWITCH),
    "rviz": ("false", "Publish the contact forces as markers, and open RViz", _SWITCH),
    "viewer": ("false", "Open MuJoCo's viewer on the simulated robot", _SWITCH),
}
_ANY_ROBOT = {
    "urdf": ("", "Observe your own robot, described by this URDF or xacro file", None),
    "description_topic": ("", "Observe your own robot, described on this latched topic", None),
    "robot": ("quadruped", "The robot to simulate if you give none", list(plan.ROBOT_NAMES)),
}


def describe(robot: str | None = None) -> Any:
    """For a given simulated robot or, with None, for the one that the arguments choose."""
    arguments = _COMMON if robot else _ANY_ROBOT | _COMMON
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=meaning, choices=choices)
        for name, (default, meaning, choices) in arguments.items()
    ]

    def start(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in arguments}
        return _nodes({"urdf": "", "description_topic": "", "robot": robot, **given})

    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _nodes(given: dict[str, Any]) -> list[Any]:
    plot, rviz, viewer = (given[name].lower() == "true" for name in ("plot", "rviz", "viewer"))
    urdf, topic, params_file = given["urdf"], given["description_topic"], given["params_file"]
    namespace = given["namespace"] or None
    if urdf or topic or plan.names_description(params_file):
        plans = plan.own_robot(urdf, topic, params_file, rviz)
    else:
        urdf = config_file(f"{given['robot']}.urdf")
        plans = plan.simulated(given["robot"], params_file, viewer, rviz)
    nodes = [_node(each, namespace, Shutdown()) for each in plans]
    if plot:
        nodes.append(_node(plan.NodePlan("plot"), namespace, None))
    if rviz:
        arguments = ["-d", str(config_file("contacts.rviz"))]
        if urdf and not str(urdf).endswith(".xacro"):
            arguments += ["-f", read_urdf(urdf).base_link]
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=arguments)
        )
    return nodes


def _node(node: plan.NodePlan, namespace: str | None, on_exit: Any) -> Any:
    # Without a stated type, launch_ros would read text, such as a path, as YAML.
    values = {name: ParameterValue(v, value_type=type(v)) for name, v in node.parameters.items()}
    return Node(
        package="coriolis_ros",
        executable=f"coriolis_{node.entry}",
        namespace=namespace,
        parameters=[*node.parameter_files, *filter(None, [values])],
        remappings=list(node.remappings.items()),
        output="screen",
        on_exit=on_exit,
    )
