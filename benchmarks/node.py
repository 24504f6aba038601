"""Plays joint states at a node from this process, with H, C and the residual subscribed.

python benchmarks/node.py [--seconds 20] [--soak 600] [--only rate|service|highest|soak]
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
from oracles import GO2, TALOS, to_urdf
from rclpy.qos import QoSProfile
from reporting import machine, table
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from coriolis_ros import Dynamics, binary_tree
from coriolis_ros._api.model import Model
from coriolis_ros._launch.children import Children, private_domain
from coriolis_ros._launch.plan import NodePlan
from coriolis_ros._model.reading import read_description
from coriolis_ros._model.tree import Tree
from coriolis_ros._ros import messages
from coriolis_ros._ros.loop import Loop
from coriolis_ros._ros.outlets import Template
from coriolis_ros._ros.process import ros_node
from coriolis_ros._wire.layouts import STAMP, STAMP_AT

SCRATCH = tempfile.TemporaryDirectory()
TREE = Path(SCRATCH.name, "tree.urdf")
TREE.write_text(to_urdf(binary_tree(18)))
CASES = {
    "18 joints, fixed": (TREE, "fixed"),
    "Go2, 18 DoF, IMU": (GO2, "imu"),
    "Talos, 38 DoF, IMU": (TALOS, "imu"),
}
OUTPUTS = {
    "residual": JointState,
    "mass_matrix": Float64MultiArray,
    "coriolis_matrix": Float64MultiArray,
}


def swaying(urdf):
    """The joints' names, and one second of a true motion, so that the node gives its verdicts."""
    model = Model(Tree(read_description(urdf), False, True))
    phases, size, w = np.arange(1000)[:, None] * 2e-3 * np.pi + np.arange(model.nv), 0.02, 2 * np.pi
    q, v, dynamics = size * np.sin(phases), size * w * np.cos(phases), Dynamics(model)
    efforts = [dynamics.inverse_dynamics(x, dx, -w * w * x) for x, dx in zip(q, v, strict=True)]
    return model.joint_names, np.stack([q, v, efforts], axis=1)


class Player:
    def __init__(self, node, urdf, base, process, at):
        self.loop, self.process = Loop(node), psutil.Process(process.pid)
        names, self.cycle, self.sample = *swaying(urdf), 0
        self.joints = Template(partial(messages.joint_state, names), *[[len(names)]] * 3)
        self.imu = Template(partial(messages.imu, ""), [3], [3])
        self.to_joints = self.loop.publisher(
            JointState, f"{at}/joint_states", QoSProfile(depth=100)
        )
        self.to_imu = self.loop.publisher(Imu, f"{at}/imu") if base == "imu" else None
        observer = f"{at}/coriolis_observer"
        self.inlets = [self.loop.subscribe(k, f"{observer}/{t}") for t, k in OUTPUTS.items()]
        self.service = node.create_client(Trigger, f"{observer}/get_christoffel")
        self.stamp = time.time_ns()
        for _ in range(240):
            if self.play(0.5, 200).answered > 0.99:
                return
        raise TimeoutError("The node does not answer.")

    def play(self, seconds, rate, call_service=False):
        count, gyro, gravity = round(seconds * rate), np.zeros(3), np.array([0.0, 0.0, 9.81])
        sent, latencies, received, memory, calls = {}, [], [0, 0, 0], [], []
        sent_at, seconds_at = [], []

        def collect():
            for index, inlet in enumerate(self.inlets):
                while message := inlet.handle.take_message(inlet.subscription.msg_type, True):
                    raw, info = message
                    received[index] += 1
                    if index == 0 and (at := sent.pop(STAMP.unpack_from(raw, STAMP_AT), None)):
                        latencies.append(1e-6 * (info["received_timestamp"] - at))
                        sent_at.append(at)

        cpu, start = sum(self.process.cpu_times()[:2]), time.monotonic()
        for sample in range(count):
            time.sleep(max(start + sample / rate - time.monotonic(), 0.0))
            self.stamp += 10**9 // rate
            self.sample += 1000 / rate
            state = self.cycle[round(self.sample) % len(self.cycle)]
            if self.to_imu:
                self.to_imu.publish(self.imu.render(self.stamp, gyro, gravity))
            sent[divmod(self.stamp, 10**9)] = time.time_ns()
            self.to_joints.publish(self.joints.render(self.stamp, *state))
            if sample % 20 == 0:
                collect()
            if sample % rate == rate // 2:
                memory.append(self.process.memory_info().rss / 1e6)
                seconds_at.append(time.time_ns())
                if call_service:
                    calls.append(self.service.call_async(Trigger.Request()))
            if calls and not calls[-1].done() and sample % 50 == 0:
                self.loop._executor.spin_once(timeout_sec=0)
        achieved = count / (time.monotonic() - start)
        time.sleep(0.1)  # An answer that takes longer does not count.
        collect()
        cpu, answered = sum(self.process.cpu_times()[:2]) - cpu, min(received)
        since = np.subtract.outer(sent_at, seconds_at).T
        worst = [np.max(latencies, where=(each >= 0) & (each < 1e8), initial=0) for each in since]
        return SimpleNamespace(
            after=np.median(worst or [0]),
            answered=answered / count,
            lost=count - answered,
            cpu=1e6 * cpu / max(answered, 1),
            latencies=latencies or [np.inf],
            memory=memory,
            rate=achieved,
            calls=sum(call.done() and call.result().success for call in calls),
        )


@contextlib.contextmanager
def players_for(kinds, urdf, base):
    """A node of each kind, in a namespace of its own."""
    with private_domain(), Children() as children, ros_node("player", []) as node:
        players = []
        for kind in kinds:
            ours = NodePlan("observer", (), {"urdf": str(urdf), "base": base}).command()
            script = Path(__file__).with_name(f"{kind}_node.py")
            peer = [sys.executable, str(script), str(urdf), base, "--ros-args"]
            command = [*(ours if kind == "coriolis_ros" else peer), "-r", f"__ns:=/{kind}"]
            process = children.start(command, subprocess.DEVNULL, subprocess.DEVNULL)
            players.append(Player(node, urdf, base, process, f"/{kind}"))
        yield players


def figures(*results):
    latencies = np.concatenate([result.latencies for result in results])
    latency = " / ".join(f"{value:.2f}" for value in np.percentile(latencies, [50, 99, 100]))
    answered, cpu = np.mean([(result.answered, result.cpu) for result in results], axis=0)
    return f"{answered:.2%}", f"{cpu:.0f}", latency, f"{results[-1].memory[-1]:.0f}"


FIGURES = "Answered", "CPU a sample (µs)", "Latency p50 / p99 / max (ms)", "Memory (MB)"


def at_1_khz(options):
    """The nodes take turns of a second, since the machine's speed drifts."""
    rows, kinds = [], ("coriolis_ros", "plain", "empty")
    for case, robot in CASES.items():
        with players_for(kinds, *robot) as players:
            turns = [[each.play(1, 1000) for each in players] for _ in range(options.seconds)]
        for kind, results in zip(kinds, zip(*turns, strict=True), strict=True):
            ratio = sum(result.cpu for result in results) / sum(turn[-1].cpu for turn in turns)
            rows.append((case, kind, *figures(*results), f"{ratio:.2f}"))
    table(("Robot", "Node", *FIGURES, "CPU over the empty node's"), rows)


def with_service(options):
    rows = []
    for case, robot in list(CASES.items())[1:]:
        with players_for(["coriolis_ros"], *robot) as (player,):
            quiet, called = (player.play(options.seconds, 1000, call) for call in (False, True))
        rows.append((case, called.calls, called.lost, f"{called.after:.1f}", f"{quiet.after:.1f}"))
    header = "Calls answered", "Samples lost", "Worst latency after a call (ms)", "With no call"
    table(("Robot", *header), rows)


def highest_rate(options):
    rows = []
    for which in ("coriolis_ros", "plain"):
        held = 0
        with players_for([which], *next(iter(CASES.values()))) as (player,):
            for rate in (500, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 10000, 12000, 16000):
                result = player.play(5, rate)
                if result.answered < 0.999 or result.rate < 0.99 * rate:
                    break
                held = rate
        rows.append((which, held))
    table(("Node", "Highest rate with 99.9% answered for 5 s (Hz)"), rows)


def soak(options):
    with players_for(["coriolis_ros"], *CASES["Go2, 18 DoF, IMU"]) as (player,):
        result = player.play(options.soak, 1000)
    early = result.memory[len(result.memory) // 20]
    table(
        ("Soak (s)", *FIGURES, "Memory after 5% of it (MB)"),
        [(options.soak, *figures(result), f"{early:.0f}")],
    )


if __name__ == "__main__":
    parts = {"rate": at_1_khz, "service": with_service, "highest": highest_rate, "soak": soak}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--soak", type=int, default=600)
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    print(machine())
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)
