"""Bags of other types than JointState, and tables that only number their joints."""

import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from low_states import FEET, MAKERS_ORDER, MESSAGES, SETTINGS, on_three_feet
from motions import ArmMotion, read_csv
from numpy.testing import assert_allclose
from oracles import UR5
from recordings import parameter_file
from robots import GO2
from rosbags import rosbag1
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from coriolis_ros._cli.main import main

MOTION, TIMES = ArmMotion(UR5), 1 + np.arange(200) / 500
PATHS = ["position=drive[{0}].angle[deg]", "velocity=rate[{0}]", "effort=drive[{0}].torque"]
OWN = {
    "Drive": "int16 mode\nfloat64 angle\nfloat32 torque",
    "Arm": "string note\nDrive[] drive\nfloat64[6] rate\nuint64 micros",
}


def store_with(package, texts, kind=Stores.ROS2_JAZZY):
    store = get_typestore(kind)
    for name, text in texts.items():
        store.register(get_types_from_msg(text, f"{package}/msg/{name}"))
    return store, *(store.types[f"{package}/msg/{name}"] for name in texts)


def write(path, store, messages, plugin=StoragePlugin.MCAP):
    is_old = path.suffix == ".bag"
    bag = rosbag1.Writer(path) if is_old else Writer(path, version=9, storage_plugin=plugin)
    serialize, kind = (
        store.serialize_ros1 if is_old else store.serialize_cdr,
        messages[0].__msgtype__,
    )
    with bag:
        topic = bag.add_connection("/state", kind, typestore=store)
        for time, message in zip(TIMES, messages, strict=True):
            bag.write(topic, round(1e9 * time), serialize(message, kind))
    return path


@pytest.fixture
def replay(tmp_path):
    def run(log, urdf, *entries, **settings):
        file = parameter_file(tmp_path / "p.yaml", settings | {"urdf": str(urdf)})
        options = [part for entry in entries for part in ("--column", entry)]
        command = ["replay", log, "--params", file, "--out", tmp_path / "o.csv", *options]
        return None if main(list(map(str, command))) else read_csv(tmp_path / "o.csv")

    return run


def arm_bag(path, store=Stores.ROS2_JAZZY, plugin=StoragePlugin.MCAP):
    """Its joints run backwards, and its layout changes."""
    store, drive, arm = store_with("own", OWN, store)
    messages = []
    for k, time in enumerate(TIMES):
        q, v, effort = MOTION.at(time, 2.0)[:, ::-1]
        drives = [drive(0, *each) for each in zip(np.degrees(q), effort, strict=True)]
        messages.append(arm("x" * (k % 9), drives, v.copy(), round(1e6 * time)))
    return write(path, store, messages, plugin)


def assert_feels_the_push(out):
    assert len(out["time"]) == len(TIMES)
    assert_allclose([out[f"{name}.residual"][-1] for name in MOTION.names], 2.0, atol=0.02)


@pytest.mark.parametrize("form", ["mcap", "sqlite3", "ros1"])
def test_any_type_by_paths(form, replay, tmp_path, capsys):
    if form == "ros1":
        log = arm_bag(tmp_path / "a.bag", Stores.ROS1_NOETIC)
    else:
        log = arm_bag(tmp_path / "a", plugin=StoragePlugin[form.upper()])
    order = MOTION.names[::-1]
    assert_feels_the_push(replay(log, UR5, *PATHS, "time=micros[us]", joint_order=order))
    assert not {"order", "receipt,"} & set(capsys.readouterr().err.split())
    assert_feels_the_push(replay(log, UR5, joint_order=order, message_fields=PATHS))
    assert "time of receipt is used" in capsys.readouterr().err
    replay(log, UR5, *PATHS)
    assert "in the order shoulder_pan_joint, shoulder_lift_joint" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([], "--column"),
        (["position=drive[{0}].q"], "drive[{0}].angle"),
        ([*PATHS, "effort=drive[{0}].tau"], "no number at 'drive[0].tau'"),
        ([*PATHS, "time=micros"], "Give the unit"),
    ],
)
def test_wrong_paths_are_explained(entries, words, replay, tmp_path, capsys):
    assert replay(arm_bag(tmp_path / "a"), UR5, *entries) is None
    assert words in capsys.readouterr().err


def test_a_low_state_needs_no_paths(replay, tmp_path, capsys):
    store, motor, imu, low = store_with("unitree_go", MESSAGES)
    _, q, efforts, forces = on_three_feet()
    motors = [motor(1, q[k], 0.0, efforts[k]) for k in MAKERS_ORDER] + [motor(0, 0, 0, 0)] * 8
    sensor = imu(*np.array([[0, 0, 0], [0, 0, 9.81]], np.float32))
    messages = [low(np.zeros(3, np.uint8), sensor, motors, round(1e3 * t)) for t in TIMES]
    out = replay(write(tmp_path / "a", store, messages), GO2, **SETTINGS)
    assert_allclose([out[f"{foot}.force.z"][-1] for foot in FEET], forces[:, 2], atol=1)
    assert "in the order FR_hip_joint" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("package", "size", "tick", "gyro", "motors", "stride"),
    [("unitree_go", 1180, 1100, 44, 84, 48), ("unitree_hg", 2092, 16, 36, 76, 56)],
)
def test_a_low_state_in_a_bag_without_definitions(
    package, size, tick, gyro, motors, stride, replay, tmp_path
):
    """The bytes lie where the maker's definitions put them."""
    names, q, efforts, forces = on_three_feet()
    log = tmp_path / "a.db3"
    with closing(sqlite3.connect(log)) as database, database:
        database.execute("CREATE TABLE topics(id, name, type, serialization_format)")
        database.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        database.execute(f"INSERT INTO topics VALUES(1, '/low', '{package}/msg/LowState', 'cdr')")
        for time in TIMES:
            raw = bytearray(b"\0\1\0\0".ljust(size, b"\x55"))
            struct.pack_into("<I", raw, tick, round(1e3 * time))
            struct.pack_into("<6f", raw, gyro, 0, 0, 0, 0, 0, 9.81)
            for k, motor in enumerate(zip(q, 0 * q, 0 * q, efforts, strict=True)):
                struct.pack_into("<4f", raw, motors + k * stride, *motor)
            database.execute("INSERT INTO messages VALUES(NULL, 1, ?, ?)", (int(2e9 * time), raw))
    out = replay(log, GO2, joint_order=names, **SETTINGS)
    assert_allclose([out[f"{foot}.force.z"][-1] for foot in FEET], forces[:, 2], atol=1)
    assert_allclose(out["time"], TIMES)


@pytest.mark.parametrize("is_defined", [True, False])
def test_a_dynamic_joint_state_needs_no_paths(is_defined, replay, tmp_path):
    texts = {
        "InterfaceValue": "string[] interface_names\nfloat64[] values",
        "DynamicJointState": "std_msgs/Header header\nstring[] joint_names\n"
        "InterfaceValue[] interface_values",
    }
    store, values, state = store_with("control_msgs", texts)
    names, messages = ["effort", "temperature", "position", "velocity"], []
    for time in TIMES:
        stamp = store.types["builtin_interfaces/msg/Time"](*divmod(round(1e9 * time), 10**9))
        joints = [values(names, np.array([e, 40, q, v])) for q, v, e in MOTION.at(time, 2.0).T]
        messages.append(state(store.types["std_msgs/msg/Header"](stamp, ""), MOTION.names, joints))
    log = write(tmp_path / "a", store, messages, StoragePlugin.SQLITE3)
    if not is_defined:
        with closing(sqlite3.connect(log / "a.db3")) as database:
            database.execute("DROP TABLE message_definitions")
    assert_feels_the_push(replay(log, UR5))


def test_a_table_follows_the_joint_order(replay, tmp_path, capsys):
    header = ",".join(["time", *(f"{name}{k}" for name in "qve" for k in range(6))])
    rows = [[time, *MOTION.at(time, 2.0)[:, ::-1].ravel()] for time in TIMES]
    np.savetxt(log := tmp_path / "a.csv", rows, delimiter=",", header=header, comments="")
    entries = "position=q{0}", "velocity=v{0}", "effort=e{0}"
    assert_feels_the_push(replay(log, UR5, *entries, joint_order=MOTION.names[::-1]))
    assert "order" not in capsys.readouterr().err
    replay(log, UR5, *entries)
    assert "set 'joint_order'" in capsys.readouterr().err
