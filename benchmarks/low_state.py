"""The node's cost on a G1's LowState, beside that on its JointState and Imu.

It builds a message package with the maker's layout, and starts itself again to use it.
"""

import struct
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from colcon_builds import built_messages
from player import ACCELEROMETER, JointStates, Robot, players_for
from rclpy.serialization import serialize_message
from reporting import table
from robots import G1

from coriolis_ros._model.reading import read_description
from coriolis_ros._ros.other_types import message_class
from coriolis_ros._wire import makers
from coriolis_ros._wire.structure import Survey

KIND = "unitree_hg/msg/LowState"
NAMES = {KIND: "LowState", "hg imu": "IMUState", "hg motor": "MotorState"}
FEET = ["left_ankle_roll_link", "right_ankle_roll_link"]


def definition(fields):
    lines = []
    for number, (name, kind, length) in enumerate(fields):
        array = f"[{length}]" * (length > 0)
        lines.append(f"{NAMES.get(kind, kind)}{array} {name.replace('unread', f'unread{number}')}")
    return "\n".join(lines)


class LowStates:
    def __init__(self, loop, robot, at):
        kind = message_class(KIND)
        self._publisher, message = loop.publisher(kind, f"{at}/joint_states"), kind()
        message.imu_state.accelerometer = ACCELEROMETER.astype(np.float32)
        self._raw = np.frombuffer(serialize_message(message), np.uint8).copy()
        survey = Survey(self._raw.tobytes(), KIND, makers.DEFINITIONS, True)
        numbers = map(makers.motor_order(KIND, read_description(G1)).index, robot.names)
        paths = [[f"motor_state[{k}].{part}" for part in ("q", "dq", "tau_est")] for k in numbers]
        self._words = np.array([[survey.place(x).offset // 4 for x in row] for row in paths]).T
        self._tick = survey.place("tick").offset

    def send(self, stamp, state):
        self._raw.view("<f4")[self._words] = state
        struct.pack_into("<I", self._raw, self._tick, stamp // 10**6 % 2**31)
        self._publisher.publish(self._raw.tobytes())


def compare(seconds=10):
    bent = {"hip_pitch": -0.3, "knee": 0.6, "ankle_pitch": -0.3}
    robot = Robot(G1, None, bent, base="imu", contact_frames=FEET, wrench_frames=FEET)
    with players_for(robot, ["coriolis_ros"] * 2, [LowStates, JointStates]) as players:
        turns = [[each.play(1) for each in players] for _ in range(seconds)]
    ours, usual = np.mean([[result.cpu for result in turn] for turn in turns], axis=0)
    lost = sum(result.lost for turn in turns for result in turn)
    header = "CPU a sample on `LowState` (µs)", "On `JointState` and `Imu`", "Ratio", "Samples lost"
    table(header, [(f"{ours:.0f}", f"{usual:.0f}", f"{ours / usual:.2f}", lost)])


if __name__ == "__main__" and find_spec("unitree_hg"):
    compare()
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        texts = {name: definition(makers.DEFINITIONS[kind]) for kind, name in NAMES.items()}
        environment = built_messages(Path(folder), "unitree_hg", texts)
        subprocess.run([sys.executable, __file__], env=environment, check=True)
