"""Prints each message on `~/contact_state` and `~/dynamics`, as a line of JSON."""

import json

import rclpy
from coriolis_ros_interfaces.msg import ContactState, Dynamics

from coriolis_ros._ros.process import ros_node


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: getattr(value, name) for name in value.get_fields_and_field_types()}
    return list(value)


def show(message):
    print(json.dumps(message, default=plain), flush=True)


with ros_node("typed_listener", []) as node:
    node.create_subscription(ContactState, "coriolis_observer/contact_state", show, 1000)
    node.create_subscription(Dynamics, "coriolis_observer/dynamics", show, 1000)
    rclpy.spin(node)
