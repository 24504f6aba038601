"""Plays a robot's samples at a node, with H, C and the residual subscribed, and measures it."""

import contextlib
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from coriolis_ros import Dynamics, Model
from coriolis_ros._launch.children import Children, private_domain
from coriolis_ros._launch.plan import NodePlan
from coriolis_ros._ros import messages
from coriolis_ros._ros.loop import Loop
from coriolis_ros._ros.outlets import Template
from coriolis_ros._ros.process import ros_node
from coriolis_ros._wire.layouts import STAMP, STAMP_AT

OUTPUTS = {
    "residual": JointState,
    "mass_matrix": Float64MultiArray,
    "coriolis_matrix": Float64MultiArray,
}
GYRO, ACCELEROMETER = np.zeros(3), np.array([0.0, 0.0, 9.81])
PUSH = np.array([200.0, -150.0, 100.0])  # N


class Robot:
    """One second of a true motion. A robot with feet stands on them."""

    def __init__(self, urdf, pushed_link=None, posture=None, **settings):
        self.urdf, self.settings = urdf, {"urdf": str(urdf), "base": "fixed", **settings}
        self.has_imu = self.settings["base"] == "imu"
        model = Model.from_urdf(urdf, floating_base=self.has_imu)
        self.names, dynamics, middle = model.joint_names, Dynamics(model), model.neutral()
        n, feet = len(self.names), settings.get("contact_frames", ())
        for part, angle in (posture or {}).items():
            middle[-n:][[part in name for name in self.names]] = angle
        size, w, rows, samples = 0.02, 2 * np.pi, 6 if "wrench_frames" in settings else 3, []
        for phase in np.arange(1000)[:, None] * w / 1000 + np.arange(n):
            q, (v, a) = middle.copy(), np.zeros((2, model.nv))
            q[-n:] += size * np.sin(phase)
            v[-n:], a[-n:] = size * w * np.cos(phase), -size * w * w * np.sin(phase)
            effort = dynamics.inverse_dynamics(q, v, a)
            if feet:
                J = np.vstack([dynamics.frame_jacobian(q, foot)[:rows] for foot in feet])
                effort -= J.T @ np.linalg.lstsq(J.T[:6], effort[:6], rcond=None)[0]
            samples.append([q[-n:], v[-n:], effort[-n:]])
        self.free, self.pushed = np.array(samples), np.array(samples)
        if pushed_link:
            self.pushed[:, 2] -= PUSH @ dynamics.frame_jacobian(middle, pushed_link)[:3, -n:]


class JointStates:
    def __init__(self, loop, robot, at):
        self._joints = Template(partial(messages.joint_state, robot.names), *robot.free[0])
        self._imu = Template(partial(messages.imu, ""), GYRO, ACCELEROMETER)
        self._to_joints = loop.publisher(JointState, f"{at}/joint_states", QoSProfile(depth=100))
        self._to_imu = loop.publisher(Imu, f"{at}/imu") if robot.has_imu else None

    def send(self, stamp, state):
        """Returns when the joints were sent."""
        if self._to_imu:
            self._to_imu.publish(self._imu.render(stamp, GYRO, ACCELEROMETER))
        raw, now = self._joints.render(stamp, *state), time.time_ns()
        self._to_joints.publish(raw)
        return now


class Player:
    def __init__(self, node, robot, process, at, driver):
        self.loop, self.robot, self.process = Loop(node), robot, psutil.Process(process.pid)
        self.driver, self.observer = driver(self.loop, robot, at), f"{at}/coriolis_observer"
        self.inlets = [self.loop.subscribe(k, f"{self.observer}/{t}") for t, k in OUTPUTS.items()]
        self.stamp, self.sample = time.time_ns(), 0
        for _ in range(240):
            if self.play(0.5, 200).answered > 0.99:
                return
        raise TimeoutError("The node does not answer.")

    def usage(self):
        """Processor seconds and resident megabytes, of all the node's processes."""
        processes = [self.process, *self.process.children()]
        clocks = (time.clock_gettime(~each.pid << 3 | 2) for each in processes)  # Linux's ids
        return sum(clocks), sum(each.memory_info().rss for each in processes) / 1e6

    def play(self, seconds, rate=1000, is_pushed=lambda second: False, request=None):
        """`request` is called once a second, and returns the future of a service's reply."""
        count, sent, latencies, received, replies = round(seconds * rate), {}, [], [0, 0, 0], []

        def collect():
            for index, inlet in enumerate(self.inlets):
                for raw, _, arrived, _ in inlet.take():
                    received[index] += 1
                    if index == 0 and (at := sent.pop(STAMP.unpack_from(raw, STAMP_AT), None)):
                        latencies.append(1e-6 * (arrived - at))

        (cpu, _), start = self.usage(), time.monotonic()
        for sample in range(count):
            time.sleep(max(start + sample / rate - time.monotonic(), 0.0))
            self.stamp += 10**9 // rate
            self.sample += 1000 / rate
            cycle = self.robot.pushed if is_pushed(sample / rate) else self.robot.free
            state = cycle[round(self.sample) % len(cycle)]
            sent[divmod(self.stamp, 10**9)] = self.driver.send(self.stamp, state)
            if sample % 20 == 0:
                collect()
            if request and sample % rate == 0:
                replies.append(request())
        achieved = count / (time.monotonic() - start)
        time.sleep(0.05)  # An answer that takes longer does not count.
        collect()
        (used, memory), answered = self.usage(), min(received)
        for reply in replies:
            self.loop._executor.spin_until_future_complete(reply, timeout_sec=30)
        return SimpleNamespace(
            answered=answered / count,
            lost=count - answered,
            cpu=1e6 * (used - cpu) / max(answered, 1),
            latencies=latencies or [np.inf],
            memory=memory,
            rate=achieved,
            replies=[reply.result() for reply in replies],
        )


@contextlib.contextmanager
def players_for(robot, kinds=("coriolis_ros",), drivers=(JointStates,) * 3, **settings):
    """A node of each kind, in a namespace of its own."""
    with private_domain(), Children() as children, ros_node("player", []) as node:
        players = []
        for number, (kind, driver) in enumerate(zip(kinds, drivers, strict=False)):
            script, at = Path(__file__).with_name(f"{kind}_node.py"), f"/robot{number}"
            command = [sys.executable, script, robot.urdf, robot.settings["base"], "--ros-args"]
            if kind == "coriolis_ros":
                command = NodePlan("observer", (), robot.settings | settings).command()
            command = [*map(str, command), "-r", f"__ns:={at}"]
            process = children.start(command, subprocess.DEVNULL, subprocess.DEVNULL)
            players.append(Player(node, robot, process, at, driver))
        yield players
