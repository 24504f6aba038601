"""An example: drives the simulated arm on the observer's H, C and g, and yields to collisions.

Start it beside `ros2 launch coriolis_ros observer.launch.py robot:=arm`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray

from .._model.geometry import Array
from .._ros.process import Stop

BANDWIDTH = 8.0  # 1/s
SWING, RATE = 0.3, 1.5  # rad and rad/s of the motion
YIELD_FOR = 1.0  # s after the last collision


class CompliantArm:
    def __init__(self, node: Any) -> None:
        self._log = node.get_logger()
        self._terms: dict[str, Array] = {}
        self._time, self._yield_until = 0.0, -np.inf
        self._start: tuple[float, Array] | None = None
        self._command = node.create_publisher(JointState, "coriolis_simulator/command", 1)
        for name in ("mass_matrix", "coriolis_matrix", "gravity"):
            node.create_subscription(
                Float64MultiArray, f"coriolis_observer/{name}", self._keep(name), 1
            )
        node.create_subscription(Bool, "coriolis_observer/collision", self._on_collision, 1)
        # The simulator lists its joints in the order of `coriolis_observer/coordinates`.
        node.create_subscription(JointState, "coriolis_simulator/joint_states", self._on_state, 1)

    def _keep(self, name: str) -> Callable[[Any], None]:
        def keep(message: Any) -> None:
            self._terms[name] = np.reshape(message.data, [each.size for each in message.layout.dim])

        return keep

    def _on_collision(self, message: Any) -> None:
        if message.data:
            if self._time >= self._yield_until:
                self._log.info("Collision: going compliant.")
            self._yield_until = self._time + YIELD_FOR

    def _on_state(self, state: Any) -> None:
        self._time = state.header.stamp.sec + 1e-9 * state.header.stamp.nanosec
        if len(self._terms) == 3:
            effort = self._effort(np.array(state.position), np.array(state.velocity))
            self._command.publish(JointState(header=state.header, name=state.name, effort=effort))

    def _effort(self, q: Array, v: Array) -> list[float]:
        H, C, g = (self._terms[name] for name in ("mass_matrix", "coriolis_matrix", "gravity"))
        if self._time < self._yield_until:  # Float: hold up the weight, and only damp.
            self._start = None
            return list(g - 2.0 * BANDWIDTH * H @ v)
        if self._start is None:
            self._log.info("Tracking.")
            self._start = self._time, q
        phase, home = RATE * (self._time - self._start[0]), self._start[1]
        swing = -SWING * np.sign(home)  # away from the joint limits
        q_wanted = home + swing * (1.0 - np.cos(phase))
        v_wanted, a_wanted = swing * RATE * np.sin(phase), swing * RATE**2 * np.cos(phase)
        # Slotine and Li's law, which is passive because Hdot - 2 C is skew-symmetric.
        v_r = v_wanted + BANDWIDTH * (q_wanted - q)
        a_r = a_wanted + BANDWIDTH * (v_wanted - v)
        return list(H @ a_r + C @ v_r + g + 2.0 * BANDWIDTH * H @ (v_r - v))


def run(node: Any, stop: Stop) -> None:
    CompliantArm(node)
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)
    while not stop.requested:
        executor.spin_once(timeout_sec=0.1)
