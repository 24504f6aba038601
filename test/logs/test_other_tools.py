"""Logs as other tools write them give the numbers of a clean CSV file."""

import bz2
import gzip
import hashlib
import lzma
import re
import shutil
import sqlite3
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from bags import write_joints
from motions import ArmMotion, columns, write_csv
from numpy.testing import assert_allclose
from oracles import UR5
from recordings import replay
from rosbags import rosbag1, rosbag2

from coriolis_ros import MomentumObserver
from coriolis_ros._cli.main import main

MOTION, STEPS = ArmMotion(UR5), np.arange(1, 301)
NAMES, PARTS = MOTION.names, ("position", "velocity", "effort")
STATES = np.array([MOTION.at(k / 500, np.eye(6)[1] * 20 * (k > 150)) for k in STEPS])
OURS = [f"{name}.{part}" for part in PARTS for name in NAMES]
EPOCH = 1_700_000_000
MCAP, SQLITE = rosbag2.StoragePlugin.MCAP, rosbag2.StoragePlugin.SQLITE3


def assert_residual(out, rows=None):
    observer = MomentumObserver(MOTION.model)
    expected = [observer.update(k / 500, *state) for k, state in zip(STEPS, STATES, strict=True)]
    assert_allclose(columns(out, ".residual"), expected[:rows], atol=2e-3)


def table(time="time", stamp=lambda k: k / 500, names=OURS, scale=1.0, between=",", after=()):
    rows = [
        [stamp(int(k)), *(state.ravel() * scale)] for k, state in zip(STEPS, STATES, strict=True)
    ]
    return "".join(between.join(map(str, row)) + "\n" for row in [[time, *names], *after, *rows])


DEGREES = np.repeat([180 / np.pi, 180 / np.pi, 1], 6)
UNITS = np.repeat(["deg", "deg/s", "N m"], 6)
ROSTOPIC = ["field.header.seq", "field.header.stamp", "field.header.frame_id"]
ROSTOPIC += [f"field.{part}{k}" for part in ("name", *PARTS) for k in range(6)]
TABLES = {
    "ms": table("time_ms", lambda k: 2 * k),
    "us": table("t [µs]", lambda k: 2000 * k),
    "ns since 1970": table("timestamp", lambda k: EPOCH * 10**9 + 2 * k * 10**6),
    "dates": table("Time", lambda k: f"{datetime(2024, 2, 29) + timedelta(0, k / 500):%FT%T.%fZ}"),
    "units in the header": table(
        names=[f"{name} [{unit}]" for name, unit in zip(OURS, UNITS, strict=True)], scale=DEGREES
    ),
    "units in a row": table(scale=DEGREES, after=[["s", *UNITS]]),
    "spaces": table(between="  "),
    "a quoted line break": table("note,time", lambda k: f'"a,\nb",{k / 500}'),
    "NA": table("note,time", lambda k: f"NA,{k / 500}"),
    "plotjuggler": table("__time", names=[f"/joint_states/{n}/{p}" for p in PARTS for n in NAMES]),
    "rostopic": table(
        "%time", lambda k: f"{2 * k}000009,{k},{2 * k}000000,,{','.join(NAMES)}", ROSTOPIC
    ),
    "ros2 topic": table(stamp=lambda k: f"7,{2 * k}000000,,{','.join(NAMES)}").partition("\n")[2],
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind, tmp_path):
    (tmp_path / "log").write_text(TABLES[kind])
    assert_residual(replay(tmp_path / "log", tmp_path, "--urdf", UR5))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_tables(pack, tmp_path):
    (tmp_path / "log.csv").write_bytes(pack(table().encode()))
    assert_residual(replay(tmp_path / "log.csv", tmp_path, "--urdf", UR5))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    for row in [["time", *OURS], *np.c_[STEPS / 500, STATES.reshape(-1, 18)].tolist()]:
        sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert_residual(replay(tmp_path / "log.xlsx", tmp_path, "--urdf", UR5))


def test_anyones_columns(tmp_path):
    names = [*(f"actual_q_{k}" for k in range(6)), *(f"{name}_vel" for name in NAMES)]
    names += [f"tau_J{k}" for k in range(1, 7)]
    (tmp_path / "log").write_text(table("tick", lambda k: 2 * k, names, DEGREES))
    maps = "time=tick[ms] position=actual_q_{0}[deg] velocity={joint}_vel[deg/s] effort=tau_J{1}"
    options = [word for each in maps.split() for word in ("--column", each)]
    assert_residual(replay(tmp_path / "log", tmp_path, "--urdf", UR5, *options))


def test_a_last_line_cut_short_is_dropped(tmp_path, capsys):
    (tmp_path / "log").write_text(table()[:-16])
    assert_residual(replay(tmp_path / "log", tmp_path, "--urdf", UR5), -1)
    assert "line 301" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "limit"),
    [(lambda: "1" * 9 * 2**20, "8"), (lambda: "time" + ",a" * 200_001 + "\n1\n", "200")],
)
def test_limits_are_named(content, limit, tmp_path, capsys):
    (log := tmp_path / "log").write_text(content())
    assert main(["replay", str(log), "--urdf", str(UR5), "--out", str(tmp_path / "out")]) == 1
    assert re.search(f"limit.*{limit}|{limit}.*limit", capsys.readouterr().err)


def bag(writer):
    return write_joints(writer, {"/joint_states": (NAMES, STEPS / 500, STATES)})


def digests(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return [(path.name, hashlib.sha1(path.read_bytes()).digest()) for path in files]


@pytest.mark.parametrize("packing", [None, "BZ2", "LZ4"])
def test_ros_1_bags(packing, tmp_path):
    writer = rosbag1.Writer(tmp_path / "log")
    if packing:
        writer.set_compression(writer.CompressionFormat[packing])
    assert_residual(replay(bag(writer), tmp_path, "--urdf", UR5))


@pytest.mark.parametrize("storage", [MCAP, SQLITE])
@pytest.mark.parametrize("state", ["FILE", "MESSAGE", "no metadata", "other metadata", "odd path"])
def test_ros_2_bags(storage, state, tmp_path):
    writer = rosbag2.Writer(tmp_path / "bag", version=9, storage_plugin=storage)
    if state.isupper():
        writer.set_compression(rosbag2.CompressionMode[state], rosbag2.CompressionFormat.ZSTD)
    path = bag(writer)
    if state == "no metadata":
        (path / "metadata.yaml").unlink()
    elif state == "other metadata":
        text = (path / "metadata.yaml").read_text()
        (path / "metadata.yaml").write_text(re.sub("(qos_profiles:).*", r"\1 [{depth: 3}]", text))
    elif state == "odd path":
        path = path.rename(tmp_path / "run #1? 50%20")
    before = digests(path)
    assert_residual(replay(path, tmp_path, "--urdf", UR5))
    assert digests(path) == before


def test_rows_in_a_write_ahead_log_are_read(tmp_path):
    source = bag(rosbag2.Writer(tmp_path / "bag", version=9))
    database = sqlite3.connect(source / "bag.db3", isolation_level=None)
    rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    crashed = shutil.copytree(source, tmp_path / "crashed")
    database.close()
    before = digests(crashed)
    assert "bag.db3-wal" in dict(before)
    assert_residual(replay(crashed, tmp_path, "--urdf", UR5))
    assert digests(crashed) == before


@pytest.mark.parametrize("storage", [MCAP, SQLITE, None])
def test_a_cut_recording_gives_what_is_whole(storage, tmp_path, capsys):
    path = tmp_path / "bag"
    bag(
        rosbag2.Writer(path, version=9, storage_plugin=storage) if storage else rosbag1.Writer(path)
    )
    file = next(path.glob("bag.*")) if storage else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    out = replay(path, tmp_path, "--urdf", UR5)
    assert 100 < len(out) < 300
    assert_residual(out, len(out))
    assert "cut" in capsys.readouterr().err


def test_several_topics_are_joined_and_a_worse_one_is_passed_over(tmp_path, capsys):
    times = STEPS / 500
    topics = {
        "/wrist/joint_states": (NAMES[4:], times, STATES[:, :, 4:]),
        "/arm/joint_states": (NAMES[:4], times, STATES[:, :, :4]),
        "/joint_states": (NAMES, times[::50], STATES[::50, :1]),
    }
    path = write_joints(rosbag2.Writer(tmp_path / "bag", version=9), topics)
    chosen = replay(path, tmp_path, "--urdf", UR5)
    assert "and not /joint_states (6 joints, positions only" in capsys.readouterr().err
    assert_allclose(columns(chosen, ".residual")[-1], 20 * np.eye(6)[1], atol=0.01)
    options = "--joints-topic", "/arm/joint_states", "--joints-topic", "/wrist/joint_states"
    assert replay(path, tmp_path, "--urdf", UR5, *options).tobytes() == chosen.tobytes()


@pytest.mark.parametrize("option", ["--out", "--plot"])
@pytest.mark.parametrize("target", ["log", "link", "x/../log", "robot", "other", "none/a.png"])
def test_no_output_harms_a_file_and_none_is_begun(option, target, tmp_path, capsys):
    log = write_csv(tmp_path / "log", NAMES, STEPS / 500, STATES)
    (tmp_path / "x").mkdir()
    (tmp_path / "link").hardlink_to(log)
    shutil.copy(log, tmp_path / "other")
    urdf, before = shutil.copy(UR5, tmp_path / "robot"), digests(tmp_path)
    outputs = {"--out": tmp_path / "a.csv", option: tmp_path / target}
    words = ["replay", log, "--urdf", urdf, *(word for pair in outputs.items() for word in pair)]
    assert main(list(map(str, words))) == 1
    assert "Choose another" in capsys.readouterr().err
    assert digests(tmp_path) == before


def test_names_stay_text(tmp_path):
    names, text = ["=SUM(A1)", "_coude_é", r"$\frac$", *NAMES[3:]], UR5.read_text()
    for old, new in zip(NAMES, names, strict=True):
        text = text.replace(f'"{old}"', f'"{new}"')
    (urdf := tmp_path / "robot.urdf").write_text(text)
    log = write_csv(tmp_path / "log", names, STEPS / 500, STATES)
    assert_residual(replay(log, tmp_path, "--urdf", urdf, "--plot", tmp_path / "a.png"))
    cells = (tmp_path / "out.csv").read_text().partition("\n")[0].split(",")
    assert not any(cell.lstrip('"').startswith("=") for cell in cells)
