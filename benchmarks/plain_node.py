"""The peer of the node benchmark: the same job with stock rclpy and Pinocchio."""

import array
import contextlib
import math
import sys

import numpy as np
import pinocchio as pin
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

GAIN = 100.0


class PlainObserver:
    def __init__(self, node, urdf, floating):
        self.model = pin.buildModelFromUrdf(urdf, *[pin.JointModelFreeFlyer()] * floating)
        self.data = self.model.createData()
        self.names = list(self.model.names)[1 + floating :]
        self.q = pin.neutral(self.model)
        self.v, self.tau, self.residual = np.zeros((3, self.model.nv))
        self.previous = None
        self.H, self.C = (
            node.create_publisher(Float64MultiArray, f"~/{name}", 100)
            for name in ("mass_matrix", "coriolis_matrix")
        )
        self.residuals = node.create_publisher(JointState, "~/residual", 100)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(JointState, "joint_states", self.on_joints, qos)
        if floating:
            node.create_subscription(Imu, "imu", self.on_imu, qos)

    def on_imu(self, message):
        w, a = message.angular_velocity, message.linear_acceleration
        self.v[3:6] = w.x, w.y, w.z
        self.model.gravity.linear = -np.array([a.x, a.y, a.z])

    def on_joints(self, message):
        index = {name: i for i, name in enumerate(message.name)}
        order, n = [index[name] for name in self.names], len(self.names)
        self.q[-n:] = np.frombuffer(message.position)[order]
        self.v[-n:] = np.frombuffer(message.velocity)[order]
        self.tau[-n:] = np.frombuffer(message.effort)[order]
        H = pin.crba(self.model, self.data, self.q)
        C = pin.computeCoriolisMatrix(self.model, self.data, self.q, self.v)
        g = pin.computeGeneralizedGravity(self.model, self.data, self.q)
        t, p = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec, H @ self.v
        if self.previous and t > self.previous[0]:
            dt = t - self.previous[0]
            external = (p - self.previous[1]) / dt - self.tau - C.T @ self.v + g
            self.residual += -math.expm1(-GAIN * dt) * (external - self.residual)
        self.previous = t, p
        effort = array.array("d", self.residual.tobytes())
        self.residuals.publish(JointState(header=message.header, name=self.names, effort=effort))
        self.H.publish(Float64MultiArray(data=array.array("d", H.tobytes())))
        self.C.publish(Float64MultiArray(data=array.array("d", C.tobytes())))


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("coriolis_observer")
    PlainObserver(node, sys.argv[1], sys.argv[2] == "imu")
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
