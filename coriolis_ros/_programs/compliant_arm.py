"""An example: drives the simulated arm on the observer's H, C and g, and yields to collisions.

Start it beside `ros2 launch coriolis_ros observer.launch.py robot:=arm`.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import rclpy
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Bool

from .._model.geometry import Array
from .._ros.messages import ContactState, Dynamics
from .._ros.process import Stop

BANDWIDTH = 8.0  # 1/s
SWING, RATE = 0.3, 1.5  # rad and rad/s of the motion
YIELD_FOR = 1.0  # s after the last collision
STALE = 0.05  # s. It sends no command on older terms, so the arm's own watchdog stops it.


def _time(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)


class CompliantArm:
    def __init__(self, node: Any) -> None:
        self._log = node.get_logger()
        self._time, self._yield_until = 0.0, -np.inf
        self._judged_at = -np.inf  # when the observer last knew whether there is a collision
        self._start: tuple[float, Array] | None = None
        self._is_stopped = True
        self._terms: dict[str, Any] = {}
        self._command = node.create_publisher(JointState, "coriolis_simulator/command", 1)

        def listen(kind: Any, topic: str, callback: Any) -> None:
            node.create_subscription(kind, f"coriolis_observer/{topic}", callback, 1)

        if Dynamics:
            listen(Dynamics, "dynamics", self._on_dynamics)
            listen(ContactState, "contact_state", self._on_contact_state)
        else:  # Without the interfaces package, the state and each term come apart.
            for name in ("mass_matrix", "coriolis_matrix", "gravity"):
                listen(Image, f"{name}_stamped", partial(self._terms.__setitem__, name))
            listen(Bool, "collision", lambda message: self._judge(self._time, message.data))
            states = "coriolis_simulator/joint_states"  # in the order of the observer's rows
            node.create_subscription(JointState, states, self._on_state, 1)

    def _on_contact_state(self, state: Any) -> None:
        if state.status != state.UNKNOWN:
            self._judge(_time(state), state.status == state.COLLISION)

    def _on_dynamics(self, sample: Any) -> None:
        terms = sample.mass_matrix, sample.coriolis_matrix, sample.gravity
        self._control(sample, _time(sample), list(map(np.array, terms)))

    def _on_state(self, state: Any) -> None:
        images = [self._terms.get(name) for name in ("mass_matrix", "coriolis_matrix", "gravity")]
        self._time = _time(state)
        if all(images):
            terms = [np.frombuffer(image.data) for image in filter(None, images)]
            self._control(state, min(map(_time, images)), terms)

    def _judge(self, time: float, is_collision: bool) -> None:
        self._judged_at = time
        if is_collision:
            if time >= self._yield_until:
                self._log.info("A collision is detected, so the arm becomes compliant.")
            self._yield_until = time + YIELD_FOR

    def _control(self, state: Any, terms_time: float, terms: list[Array]) -> None:
        self._time, was_stopped = _time(state), self._is_stopped
        self._is_stopped = max(abs(self._time - x) for x in (terms_time, self._judged_at)) > STALE
        if self._is_stopped:
            self._start = None
            if not was_stopped:
                self._log.warning("The observer's outputs are stale, so no commands are sent.")
            return
        q, v = np.array(state.position), np.array(state.velocity)
        H, C = (matrix.reshape(len(v), len(v)) for matrix in terms[:2])
        effort = self._effort(q, v, H, C, terms[2])
        self._command.publish(JointState(header=state.header, name=state.name, effort=effort))

    def _effort(self, q: Array, v: Array, H: Array, C: Array, g: Array) -> list[float]:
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
