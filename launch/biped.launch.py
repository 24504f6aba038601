"""The simulated biped and the observer."""

from launch import LaunchDescription

from coriolis_ros._launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(__file__, "biped")
