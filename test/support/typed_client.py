"""Calls `~/christoffel_at` with the [names, positions] in its argument, and prints the reply."""

import json
import sys

import rclpy
from coriolis_ros_interfaces.srv import GetChristoffel

from coriolis_ros._ros.process import ros_node

names, positions = json.loads(sys.argv[1])
with ros_node("typed_client", []) as node:
    client = node.create_client(GetChristoffel, "coriolis_observer/christoffel_at")
    assert client.wait_for_service(30)
    future = client.call_async(GetChristoffel.Request(name=names, position=positions))
    rclpy.spin_until_future_complete(node, future, timeout_sec=30)
    reply = future.result()
    lists = {name: list(getattr(reply, name)) for name in ("names", "position", "symbols")}
    print(
        json.dumps(
            {"success": reply.success, "message": reply.message, "stamp": reply.stamp.sec, **lists}
        )
    )
