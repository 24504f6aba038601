"""A command replaces only its own kind of output, and only its own part of a parameter file."""

import gzip
import subprocess
import sys

import numpy as np
import pytest
from motions import ArmMotion, write_csv
from oracles import UR5

from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._settings.parsing import parse_settings
from coriolis_ros._settings.writing import settings_text

FOREIGN = {
    "notes.csv": b"precious",
    "other.csv": b"time,speed\n0,1\n",
    "annotated.csv": b"time,a.residual,collision,my label\n0,1,0,door\n",
    "run.csv.gz": gzip.compress(b"time,a.position\n0,1\n"),
    "book.xlsx": b"PK\x03\x04" + bytes(range(256)),
    "photo.png": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "launch.py": b"parameters = {'ros__parameters': 1}\n",
}


@pytest.fixture
def replay(tmp_path):
    motion, times = ArmMotion(UR5), np.arange(20) / 500
    log = write_csv(tmp_path / "log.csv", motion.names, times, [motion.at(t) for t in times])
    return ["replay", str(log), "--urdf", str(UR5)]


@pytest.mark.parametrize("name", FOREIGN)
def test_a_foreign_file_is_refused(name, replay, tmp_path, capsys):
    (path := tmp_path / name).write_bytes(FOREIGN[name])
    commands = [[*replay, "--out"], ["calibrate", *replay[1:], "--out"], ["inspect", UR5, "--out"]]
    commands += [[*replay, "--out", tmp_path / "new.csv", "--plot"]] * name.endswith("png")
    for command in commands:
        assert main([*map(str, command), str(path)]) == 1
        assert "remove the file first" in capsys.readouterr().err
    assert path.read_bytes() == FOREIGN[name]


@pytest.mark.parametrize("form", ["png", "pdf", "svgz", "jpg"])
def test_empty_files_and_earlier_outputs_are_replaced(form, replay, tmp_path):
    out, plot = tmp_path / "out.csv", tmp_path / f"plot.{form}"
    out.touch()
    for _ in range(2):
        assert main([*replay, "--out", str(out), "--plot", str(plot)]) == 0
    assert len(out.read_text().splitlines()) == 21


def test_the_shell_can_append(replay, tmp_path):
    (path := tmp_path / "all.csv").write_text("earlier\n")
    with path.open("a") as file:
        command = [sys.executable, "-m", "coriolis_ros", *replay, "--out", "/dev/stdout"]
        subprocess.run(command, stdout=file, check=True, timeout=200)
    assert path.read_text().startswith("earlier\n")
    assert "elbow_joint.residual" in path.read_text()


DRIVER = """driver:   # é
    ros__parameters:
        folder:   ~
        tool: null
        since: 2024-05-01 10:00:00.10
        gains: [ 1.0,2.0 ,
                 3.0 ]
        names:
        - a
"""
OURS = [
    "",
    "coriolis_observer:\n      ros__parameters:\n         gain: 30.0   # mine\n",
    "coriolis_observer: {ros__parameters: {gain: 30.0}}\n",
    "coriolis_observer:\n ros__parameters:\n",
    "/**:\n  ros__parameters:\n    robot_description: |\n      <a>\n      </a>\n\n",
]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("ours", OURS)
def test_other_sections_stay_byte_for_byte(ours, newline, tmp_path):
    first, last = (x.replace("\n", newline) for x in (DRIVER, DRIVER.replace("driver", "camera")))
    flat = {"gain": 50.0, "robot_description": "<robot>\n\n  #x\n</robot>\n", "joints.a.bias": 1.0}
    before = first + ours.replace("\n", newline) + last
    text = settings_text(parse_settings(flat)[0], "", before, "/coriolis_observer")
    assert text.startswith(first)
    assert last in text
    assert ("# mine" in text) == ("# mine" in ours)
    (tmp_path / "p.yaml").write_bytes(text.encode())
    assert read_settings(tmp_path / "p.yaml")[0].flat().items() >= flat.items()


def test_foreign_values_in_a_shared_section_keep_their_spelling():
    shared = (
        "/**:\n  ros__parameters:\n    a: ~\n    b: null\n    c: True\n    d: 2024-5-1 1:00:00.10\n"
    )
    assert settings_text(parse_settings({"gain": 50.0})[0], "", shared).startswith(shared)


def test_another_robots_joints_are_not_left_behind():
    earlier = settings_text(parse_settings({"joints.old.effort_scale": 10.0})[0], "")
    text = settings_text(parse_settings({"gain": 50.0})[0], "", earlier)
    assert "joints" not in text
    assert "gain: 50.0" in text
