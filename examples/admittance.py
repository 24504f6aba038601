"""An admittance controller on the observer's force sensor: the tool follows the hand that pushes.

    python examples/admittance.py --ros-args \
      -r sensor:=/coriolis_observer/contacts/tool0/sensor -r twist:=/servo_node/delta_twist_cmds

It sends a twist in the tool's frame, and none while the force is unknown. So whatever takes the
twist must stop the arm when it stays away.
"""

import contextlib

import numpy as np
import rclpy
from geometry_msgs.msg import TwistStamped, Vector3, WrenchStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Float64

MASS, DAMPING = 10.0, 200.0  # kg and N s/m, which the tool should seem to have
LEAST_DEAD_BAND = 10.0  # N
ERRORS = 3.0  # times `force_error`. Near a singularity that grows, and the dead band with it.


class Admittance(Node):
    def __init__(self) -> None:
        super().__init__("admittance")
        self._velocity, self._time = np.zeros(3), np.inf
        self._twists = self.create_publisher(TwistStamped, "twist", 10)
        self._dead_band = np.inf  # until the force's error is known
        sensor = self.create_subscription(WrenchStamped, "sensor", self._on_wrench, 10)
        beside_it = sensor.topic_name.rpartition("/")[0]
        self.create_subscription(Float64, f"{beside_it}/force_error", self._on_error, 10)

    def _on_error(self, message: Float64) -> None:
        self._dead_band = max(ERRORS * message.data, LEAST_DEAD_BAND)

    def _on_wrench(self, message: WrenchStamped) -> None:
        time = 1e-9 * Time.from_msg(message.header.stamp).nanoseconds
        dt, self._time = max(time - self._time, 0.0), time
        force = np.array([getattr(message.wrench.force, axis) for axis in "xyz"])
        size = np.linalg.norm(force)
        force *= 1.0 - self._dead_band / size if size > self._dead_band else 0.0
        # MASS dv/dt + DAMPING v = force, solved exactly over the step.
        self._velocity += -np.expm1(-dt * DAMPING / MASS) * (force / DAMPING - self._velocity)
        twist = TwistStamped(header=message.header)
        twist.twist.linear = Vector3(**dict(zip("xyz", self._velocity.tolist(), strict=True)))
        self._twists.publish(twist)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Admittance())
