"""Publishes one LowState at 500 Hz, with a running tick. It needs the test's message package."""

import itertools
import json
import sys
import time

import numpy as np
import rclpy
from unitree_go.msg import LowState

rclpy.init()
publisher = rclpy.create_node("robot").create_publisher(LowState, "lowstate", 100)
message = LowState()
message.imu_state.accelerometer = np.array([0, 0, 9.81], np.float32)
for motor, (position, effort) in zip(message.motor_state, json.loads(sys.argv[1]), strict=False):
    motor.q, motor.tau_est = position, effort
start = time.monotonic()
for step in itertools.islice(itertools.count(1), 500 * 120):
    message.tick = 2 * step
    publisher.publish(message)
    time.sleep(max(start + step / 500 - time.monotonic(), 0))
