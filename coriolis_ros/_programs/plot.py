"""The node `coriolis_plot`: opens rqt_plot on the observer's curves, once they exist.

rqt_plot drops topics that are absent when it starts, and needs an index for every curve.
"""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import Any
from unittest import mock

import rclpy
from sensor_msgs.msg import JointState

from .._installation import InstallationError
from .._realtime.scheduling import give_way
from .._ros.process import Stop

_MOST_CURVES = 12


def wait_for_curves(node: Any, stop: Stop) -> dict[str, str]:
    """The name of each curve: of the contact forces if there are any, else of the residuals."""
    received: dict[str, list[str]] = {}
    topics = [
        node.resolve_topic_name(f"coriolis_observer/plot/{n}") for n in ("forces", "residual")
    ]
    subscriptions = [
        node.create_subscription(
            JointState,
            topic,
            lambda message, topic=topic: received.update({topic: message.name}),
            1,
        )
        for topic in topics
    ]
    node.get_logger().info(f"Waiting for data on {topics[1]}.")
    chosen = None
    while chosen not in received and not stop.requested:
        rclpy.spin_once(node, timeout_sec=0.1)
        if received:
            chosen = topics[0] if node.count_publishers(topics[0]) else topics[1]
    for subscription in subscriptions:
        node.destroy_subscription(subscription)
    if chosen not in received:
        return {}
    names = list(enumerate(received[chosen]))[-_MOST_CURVES:]
    node.get_logger().info(f"Plotting {chosen}: {', '.join(f'[{i}] {name}' for i, name in names)}")
    return {f"{chosen}/effort[{index}]": name for index, name in names}


def run(node: Any, stop: Stop) -> None:
    if find_spec("rqt_plot") is None:
        raise InstallationError("rqt_plot is missing. Run: apt install ros-$ROS_DISTRO-rqt-plot")
    curves = wait_for_curves(node, stop)
    if not curves:
        return
    give_way()  # Otherwise drawing starves the process that publishes the curves.
    # rqt_plot runs in this process to share its view of the graph. A new process would look for
    # the topics before it has discovered them.
    with stop.at_once(rclpy.try_shutdown):
        from rqt_plot.data_plot import DataPlot
        from rqt_plot.main import main

        add_curve = DataPlot.add_curve

        def add_named_curve(plot: Any, path: str, label: str, *data: Any) -> None:
            """rqt_plot has no option for a curve's label, and would show its path."""
            add_curve(plot, path, curves.get(path, label), *data)

        DataPlot.add_curve = add_named_curve
        sys.argv = ["rqt_plot", "--empty", *curves]
        # rqt's own handler takes the curves away while its timer still draws them.
        with mock.patch("signal.signal"):
            main()
