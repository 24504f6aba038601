"""`coriolis replay` on CSV files and bags."""

import re
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from bags import write_bag
from hypothesis import given
from hypothesis import strategies as st
from motions import ArmMotion, ShakenRobot, columns, write_csv
from numpy.testing import assert_allclose, assert_array_equal
from oracles import PANDA, UR5
from recordings import parameter_file, replay
from rosbags.rosbag2 import StoragePlugin

from coriolis_ros import MomentumObserver
from coriolis_ros._cli.main import main
from coriolis_ros._installation import config_file
from coriolis_ros._logs.csv_text import csv_rows

TIMES = np.arange(300) / 1000
PUSH = np.array([0, 20.0, 15, 0, 0, 0])


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    """A log with one push, as text, and the residual that the library gives for it."""
    motion = ArmMotion(UR5)
    states = [motion.at(t, PUSH * (0.1 <= t < 0.2)) for t in TIMES]
    observer = MomentumObserver(motion.model)
    residual = [observer.update(t, *state) for t, state in zip(TIMES, states, strict=True)]
    path = write_csv(tmp_path_factory.mktemp("arm") / "log.csv", motion.names, TIMES, states)
    return path.read_text(), np.array(residual)


def each_line(text, change):
    return "\n".join(map(change, text.splitlines())) + "\n"


def header(text, change):
    first, rest = text.split("\n", 1)
    return f"{change(first)}\n{rest}"


SAME = {
    "plain": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "latin-1 title": lambda text: f"Essai n° 3, à vide\n\n{text}".encode("latin-1"),
    "decimal commas": lambda text: (
        text.replace(",", ";")
        .replace(".", ",")
        .replace(",pos", ".pos")
        .replace(",vel", ".vel")
        .replace(",eff", ".eff")
    ),
    "blank rows": lambda text: text.replace("\n", "\r\n\r\n,,,\r\n"),
    "spaces and case": lambda text: header(text, lambda line: line.upper().replace(",", " , ")),
    "quotes": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "other order, with notes": lambda text: each_line(
        text, lambda line: ",".join(['"a, b"', *line.split(",")[::-1]])
    ),
    "trailing delimiter": lambda text: each_line(text, lambda line: line + ","),
    "commented header": lambda text: "# " + text + "# the end\n",
}


def saved(tmp_path, content):
    (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "log.csv"


@pytest.mark.parametrize("variant", SAME)
def test_csv_as_people_save_it(variant, arm, tmp_path, capsys):
    out = replay(saved(tmp_path, SAME[variant](arm[0])), tmp_path, "--urdf", UR5)
    assert_allclose(out["time"], TIMES)
    assert_allclose(columns(out, ".residual"), arm[1], atol=1e-6)
    assert (out["collision"][[50, 150, 299]] == [0, 1, 0]).all()
    assert re.search(r"0\.10\d to +0\.2\d\d s  collision: on forearm_link", capsys.readouterr().out)


def line_50(text, change):
    lines = text.splitlines()
    lines[49] = change(lines[49])
    return "\n".join(lines)


REFUSED = {
    "a word": (
        lambda t: line_50(t, lambda line: re.sub(",[^,]*", ",n/a", line, count=1)),
        "line 50.*shoulder_pan_joint.position.*n/a",
    ),
    "a cut line": (lambda t: line_50(t, lambda line: line[:70]), r"line 50.*\d cells"),
    "a stray decimal comma": (
        lambda t: line_50(t, lambda line: line.replace(".", ",", 1)),
        "line 50.*20 cells",
    ),
    "mixed decimal marks": (
        lambda t: line_50(t.replace(",", ";"), lambda line: line.replace(".", ",")),
        "line 50.*decimal mark",
    ),
    "no time": (lambda t: line_50(t, lambda line: line[line.index(",") :]), "line 50.*time"),
    "a spreadsheet's error": (lambda t: t.replace("\n0,", "\n#N/A,"), "line 2.*#N/A"),
    "nanoseconds": (lambda t: t.replace("\n0,", "\n1700000000000000000,"), "line 2.*in seconds"),
    "a repeated column": (
        lambda t: t.replace("wrist_3_joint.effort", "elbow_joint.effort"),
        "elbow_joint.effort.*twice|lacks",
    ),
    "a missing joint": (
        lambda t: t.replace("elbow_joint", "knee"),
        r"locked_joints: \[elbow_joint\]",
    ),
    "no velocity": (lambda t: t.replace("velocity", "speed"), "velocity_filter"),
    "no header": (lambda t: t.split("\n", 1)[1], "no header"),
    "no rows": (lambda t: t.split("\n")[0], "no joint samples"),
    "binary": (lambda t: bytes(range(256)) * 50, "no header"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_bad_csv_is_explained_and_the_old_output_kept(fault, arm, tmp_path, capsys):
    change, message = REFUSED[fault]
    log, out = saved(tmp_path, change(arm[0])), tmp_path / "out.csv"
    out.write_text(earlier := "time,a.residual,collision\n0,1,0\n")
    assert main(["replay", str(log), "--urdf", str(UR5), "--out", str(out)]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert out.read_text() == earlier
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "out.csv"]


def test_the_log_is_never_overwritten(arm, tmp_path):
    log = saved(tmp_path, arm[0])
    assert main(["replay", str(log), "--urdf", str(UR5), "--out", str(log)]) == 1
    assert log.read_text() == arm[0]


def test_an_unusable_sample_keeps_its_row_with_empty_cells(arm, tmp_path, capsys):
    text = line_50(arm[0], lambda line: line.rsplit(",", 1)[0] + ",1e200")
    out = replay(saved(tmp_path, text), tmp_path, "--urdf", UR5)
    assert np.flatnonzero(np.isnan(out["collision"])).tolist() == [48]
    assert_allclose(columns(out, ".residual")[49:], arm[1][49:], atol=1e-3)
    assert "1 x absurd value" in capsys.readouterr().err


def test_times_since_1970_keep_their_nanoseconds(arm, tmp_path):
    lines = arm[0].splitlines()
    lines[1:] = [
        f"1700000000.{i:03d}000123,{line.split(',', 1)[1]}" for i, line in enumerate(lines[1:])
    ]
    out = replay(saved(tmp_path, "\n".join(lines)), tmp_path, "--urdf", UR5)
    assert_allclose(columns(out, ".residual"), arm[1], atol=1e-6)
    assert "\n1700000000.007000123," in (tmp_path / "out.csv").read_text()


def test_blank_cells_are_joints_that_a_row_does_not_hold(tmp_path):
    motion = ArmMotion(PANDA)
    states = np.array([motion.at(t) for t in TIMES])
    states[np.arange(300) % 30 > 0, :, 7:] = np.nan
    text = write_csv(tmp_path / "log.csv", motion.names, TIMES, states).read_text()
    parameters = parameter_file(tmp_path / "p.yaml", {"mimic": "false"})
    out = replay(
        saved(tmp_path, text.replace("nan", "")), tmp_path, "--urdf", PANDA, "--params", parameters
    )
    assert len(out) == 300
    assert np.abs(columns(out, ".residual")).max() < 0.05


def test_memory_does_not_grow_with_the_log(tmp_path):
    motion, peaks = ArmMotion(UR5, amplitude=0), []
    for rows in (5_000, 5_000, 25_000):
        log = write_csv(
            tmp_path / "log.csv", motion.names, np.arange(rows) / 1000, [motion.at(0)] * rows
        )
        tracemalloc.start()
        assert (
            main(["replay", str(log), "--urdf", str(UR5), "--out", str(tmp_path / "out.csv")]) == 0
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_a_bag_gives_the_numbers_of_the_same_csv(storage, tmp_path, capsys):
    urdf, options = config_file("quadruped.urdf"), ("--params", config_file("quadruped.yaml"))
    robot = ShakenRobot(urdf)
    samples = [robot.at(t)[:2] for t in TIMES]
    for joints, _ in samples[100:200]:
        joints[2, 2] += 5  # a load on one knee
    log = write_csv(tmp_path / "log.csv", robot.names, TIMES, *zip(*samples, strict=True))
    expected = replay(log, tmp_path, "--urdf", urdf, *options, "--plot", tmp_path / "plot.png")
    assert re.search(r"0\.10\d to +0\.20\d s  front_left_foot: peak", capsys.readouterr().out)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    bag = write_bag(tmp_path / "bag", storage, robot.names, samples)
    assert_array_equal(replay(bag, tmp_path, *options).tolist(), expected.tolist())
    (stored,) = (file for file in bag.iterdir() if file.suffix != ".yaml")
    assert_array_equal(replay(stored, tmp_path, *options).tolist(), expected.tolist())

    two = write_bag(tmp_path / "two", storage, robot.names, samples, ("/a", "/b"))
    command = ["replay", str(two), "--out", str(tmp_path / "x.csv")]
    assert main(command) == 1
    assert "--joints-topic" in capsys.readouterr().err
    second = replay(two, tmp_path, *options, "--joints-topic", "/b")
    assert_array_equal(second.tolist(), expected.tolist())


@given(st.integers(-(2**62), 2**62), st.lists(st.floats(-1e18, 1e18) | st.just(np.nan), min_size=1))
def test_numbers_are_written_to_nine_decimals(stamp, values):
    first, second, end = str(
        csv_rows(np.array([stamp, 0]), np.array([values, values]), np.arange(len(values))), "ascii"
    ).split("\n")
    time, *cells = first.split(",")
    assert (Decimal(time).scaleb(9), second.split(",")[1:], end) == (stamp, cells, "")
    assert_allclose([float(cell or "nan") for cell in cells], values, rtol=1e-15, atol=5.1e-10)
