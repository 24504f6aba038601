"""The floor of the node benchmark: takes and publishes as many bytes, and computes nothing."""

import sys
from functools import partial

import numpy as np
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from coriolis_ros._api.model import Model
from coriolis_ros._model.reading import read_description
from coriolis_ros._model.tree import Tree
from coriolis_ros._ros import messages
from coriolis_ros._ros.loop import Loop, raw_sender
from coriolis_ros._ros.outlets import Template
from coriolis_ros._ros.process import Stop, ros_node
from coriolis_ros._wire.layouts import AFTER_STAMP

stop, floating = Stop(), sys.argv[2] == "imu"
names = Model(Tree(read_description(sys.argv[1]), floating, True)).coordinate_names
zeros = np.zeros((len(names), len(names)))
matrix = Template(messages.multi_array, zeros).render(0, zeros)
tail = Template(partial(messages.efforts, names), zeros[0]).render(0, zeros[0])[AFTER_STAMP:]
with ros_node("coriolis_observer", sys.argv) as node:
    loop = Loop(node)
    joints, imu = loop.subscribe(JointState, "joint_states"), loop.subscribe(Imu, "imu")
    publishers = [loop.publisher(Float64MultiArray, f"~/{t}_matrix") for t in ("mass", "coriolis")]
    H, C, residual = map(raw_sender, [*publishers, loop.publisher(JointState, "~/residual")])
    while not stop.requested:
        loop.wait(0.1, (joints,))
        if floating:
            imu.take()
        for raw, *_ in joints.take():
            residual(raw[:AFTER_STAMP] + tail)
            H(matrix)
            C(matrix)
