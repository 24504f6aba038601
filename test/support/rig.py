"""Starts nodes as real processes, and talks to them over DDS with ordinary rclpy messages."""

import contextlib
import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool, Float64MultiArray
from std_srvs.srv import Trigger

from coriolis_ros._launch.children import Children, private_domain
from coriolis_ros._launch.plan import NodePlan
from coriolis_ros._ros.process import ros_node

MS = 10**6
SECOND = 1000 * MS
DEEP = QoSProfile(depth=10_000)
PATIENCE = 100  # s, enough for a first compilation on a busy machine
MAIN_OUTPUTS = {
    "mass_matrix": Float64MultiArray,
    "coriolis_matrix": Float64MultiArray,
    "residual": JointState,
    "collision": Bool,
}


def stamp_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def with_stamp(message, stamp):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    return message


def joint_state(stamp, names, state):
    position, velocity, effort = ([float(x) for x in row] for row in state)
    return with_stamp(
        JointState(name=names, position=position, velocity=velocity, effort=effort), stamp
    )


def imu(stamp, reading, frame="imu"):
    message = with_stamp(Imu(), stamp)
    w, a, message.header.frame_id = message.angular_velocity, message.linear_acceleration, frame
    w.x, w.y, w.z, a.x, a.y, a.z = map(float, reading)
    return message


def matrix(message):
    return np.reshape(message.data, [dimension.size for dimension in message.layout.dim])


def observer_with(parameters, in_node="", in_loop=""):
    """A command for an observer whose two processes first run those programs."""
    plain = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
    python, option, program, *arguments = NodePlan("observer", (), plain).command()
    prelude = "import coriolis_ros._node.loop_process as loop_process\n"
    prelude += f"loop_process._PROGRAM = {in_loop!r} + loop_process._PROGRAM\n{in_node}\n"
    return [python, option, prelude + program, *arguments]


class Process:
    def __init__(self, children, command, log, environment):
        self._log = log
        with log.open("w") as file:
            self.popen = children.start(command, file, file, {**os.environ, **environment})

    @property
    def output(self):
        return self._log.read_text()


class Rig:
    def __init__(self, node, children, folder):
        self.node, self._children, self._folder = node, children, Path(folder)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self.processes, self.got, self._publishers = [], defaultdict(list), {}
        self._subscriptions, self._clients = {}, {}
        self.reports = []
        node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda m: self.reports.extend(m.status), DEEP
        )

    def run(self, command, **environment):
        log = self._folder / f"{len(self.processes)}.log"
        self.processes.append(Process(self._children, command, log, environment))
        return self.processes[-1]

    def observer(self, parameters, *arguments, **environment):
        """It never sheds load unless a test asks it to, so that no test depends on speed."""
        plain = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
        plan = NodePlan("observer", (), {"max_backlog": 60, **plain})
        return self.run([*plan.command(), *arguments], **environment)

    def ready(self, parameters, *arguments, outputs=MAIN_OUTPUTS, **environment):
        return self.connect(self.observer(parameters, *arguments, **environment), outputs)

    def connect(self, process, outputs=MAIN_OUTPUTS):
        self.until(lambda: "Ready" in process.output)
        for topic, kind in outputs.items():
            self.listen(topic, kind)
        self.publisher("joint_states", JointState)
        return process

    def until(self, condition, seconds=PATIENCE):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            logs = (process.output for process in self.processes)
            counts = {topic: len(messages) for topic, messages in self.got.items()}
            assert time.monotonic() < deadline, "\n".join([f"Timed out with {counts}.", *logs])
            assert not any(each.popen.poll() for each in self.processes), "\n".join(logs)
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def settle(self, seconds=0.3):
        """Lets the other side finish matching, and takes in whatever is on its way."""
        count, quiet_since = -1, time.monotonic()
        deadline = quiet_since + 5
        while time.monotonic() - quiet_since < seconds and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=0.01)
            if count != (count := sum(map(len, self.got.values()))):
                quiet_since = time.monotonic()

    def drain(self):
        """Until the observer has answered all that was sent."""
        for _ in range(2):
            self.call("get_parameters", GetParameters, names=["gain"])
        self.settle(0.1)

    def listen(self, topic, kind, qos=DEEP):
        """Collects into `got[topic]`. A relative topic is one of the observer's own."""
        name = topic if topic.startswith("/") else f"/coriolis_observer/{topic}"
        subscription = self.node.create_subscription(
            kind, name, lambda m: self.got[topic].append(m), qos
        )
        self._subscriptions[topic] = subscription
        self.until(lambda: self.node.count_publishers(name))

    def publisher(self, topic, kind, qos=DEEP):
        """Replaces any earlier one, as a driver's restart does."""
        if topic in self._publishers:
            self.node.destroy_publisher(self._publishers[topic])
        self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        self.until(self._publishers[topic].get_subscription_count)
        self.settle()

    def send(self, message, topic="joint_states", pause=0.0005):
        self._publishers[topic].publish(message)
        time.sleep(pause)

    def request(self, service, kind, **fields):
        """The future of the reply."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, f"/coriolis_observer/{service}")
            self.until(self._clients[service].service_is_ready)
        return self._clients[service].call_async(kind.Request(**fields))

    def call(self, service, kind=Trigger, **fields):
        future = self.request(service, kind, **fields)
        self.until(future.done)
        return future.result()

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        result = self.call("set_parameters", SetParameters, parameters=parameters).results[0]
        self.drain()  # A change of structure takes effect just after the reply.
        return result

    def report(self, text):
        """The first status, since `reports` was cleared, whose message holds the text."""
        return self.until(lambda: next((r for r in self.reports if text in r.message), None), 20)

    def clear(self):
        self.got.clear()
        self.reports.clear()

    def residuals(self):
        return np.array([message.effort for message in self.got["residual"]])

    def assert_calm(self, limit=0.1):
        """No crash, no number that is not finite, and no false contact."""
        assert all(process.popen.poll() is None for process in self.processes)
        for topic in ("mass_matrix", "coriolis_matrix"):
            assert all(np.isfinite(message.data).all() for message in self.got[topic])
        assert np.abs(self.residuals()).max(initial=0) < limit
        assert not any(message.data for message in self.got["collision"])


def values_of(status):
    return {pair.key: pair.value for pair in status.values}


@contextlib.contextmanager
def open_rig():
    with (
        private_domain(),
        tempfile.TemporaryDirectory() as folder,
        Children() as children,
        ros_node("rig", []) as node,
    ):
        yield Rig(node, children, folder)
