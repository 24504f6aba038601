"""Bags and exports that are valid, though unusual."""

import shutil
import struct
import zlib

import numpy as np
import pytest
from bags import write_joints
from motions import ArmMotion, read_csv
from oracles import UR5
from rosbags import rosbag1, rosbag2

from coriolis_ros._cli.main import main

MOTION, TIMES = ArmMotion(UR5), 1 + np.arange(100) / 500
TOPICS = {"/joint_states": (MOTION.names, TIMES, [MOTION.at(time) for time in TIMES])}


@pytest.fixture
def replay(tmp_path):
    def run(log):
        assert main(["replay", str(log), "--urdf", str(UR5), "--out", str(tmp_path / "o.csv")]) == 0
        return read_csv(tmp_path / "o.csv")

    return run


def record(kind, body):
    return struct.pack("<BQ", kind, len(body)) + body


def text(data):
    return struct.pack("<I", len(data)) + data


@pytest.mark.parametrize(("repeats_schema", "later_field"), [(False, b""), (True, b"\1\xff\xff")])
def test_mcap_summaries_and_later_fields(repeats_schema, later_field, replay, tmp_path):
    magic = b"\x89MCAP0\r\n"
    schema = record(3, b"\1\0" + text(b"sensor_msgs/msg/JointState") + text(b"ros2msg") + text(b""))
    channel = record(4, b"\1\0\1\0" + text(b"/joint_states") + text(b"cdr") + text(b""))
    inner = schema + channel
    with rosbag2.Reader(write_joints(rosbag2.Writer(tmp_path / "a", version=9), TOPICS)) as bag:
        for _, time, raw in bag.messages():
            inner += record(5, struct.pack("<HIQQ", 1, 0, time, time) + raw)
    head = struct.pack("<QQQIIQ", 0, 0, len(inner), zlib.crc32(inner), 0, len(inner))
    body = magic + record(6, head + inner + later_field) + record(15, bytes(4))
    footer = record(2, struct.pack("<QQI", len(body), 0, 0)) + magic
    (tmp_path / "a.mcap").write_bytes(body + schema * repeats_schema + channel + footer)
    assert len(replay(tmp_path / "a.mcap")["time"]) == len(TIMES)


def test_a_ros_1_bag_with_a_gap_before_its_index(replay, tmp_path):
    data = write_joints(rosbag1.Writer(tmp_path / "a.bag"), TOPICS).read_bytes()
    at = data.index(b"index_pos=") + 10
    (index,) = struct.unpack_from("<Q", data, at)
    moved = data[:at] + struct.pack("<Q", index + 49) + data[at + 8 : index]
    (tmp_path / "a.bag").write_bytes(moved + bytes(49) + data[index:])
    assert len(replay(tmp_path / "a.bag")["time"]) == len(TIMES)


def test_a_bag_is_what_its_metadata_says(replay, tmp_path, capsys):
    bag = write_joints(rosbag2.Writer(tmp_path / "a", version=9), TOPICS)
    shutil.copy(bag / "a.db3", bag / "a (copy).db3")
    assert len(replay(bag)["time"]) == len(TIMES)
    assert "does not list ['a (copy).db3']" in capsys.readouterr().err


def test_topics_that_share_a_row_keep_their_own_stamps(replay, tmp_path, capsys):
    header, rows, parts = ["__time"], [[time] for time in TIMES], ("position", "velocity", "effort")
    for topic, joints, age in (("/arm", slice(4), 0.0), ("/wrist", slice(4, 6), 0.0015)):
        header.append(f"{topic}/header/stamp")
        header += [f"{topic}/{name}/{part}" for part in parts for name in MOTION.names[joints]]
        for row in rows:
            row += [row[0] - age, *MOTION.at(row[0] - age)[:, joints].ravel()]
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header=",".join(header), comments="")
    out = replay(tmp_path / "a.csv")
    assert np.allclose(out["time"], TIMES)
    assert abs(out["wrist_1_joint.residual"][-10]) < 1e-3
    assert "repeated" not in capsys.readouterr().err
