"""The observer on your robot (urdf:= or description_topic:=), or else on a simulated one."""

from launch import LaunchDescription

from coriolis_ros._launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(__file__)
