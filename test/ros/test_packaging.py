"""Every way to install it: colcon, a wheel, and a git address."""

import json
import os
import re
import shlex
import shutil
import sys
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from colcon_builds import builds_packages, ros_prefix, run, sourced
from motions import ArmMotion
from numpy.testing import assert_allclose
from oracles import UR5
from rig import MS, joint_state
from sensor_msgs.msg import JointState

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet"]
pytestmark = builds_packages


@pytest.fixture
def checkout(tmp_path):
    """A copy, so that no build leaves anything in the real one."""
    leftovers = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    return shutil.copytree(ROOT, tmp_path / "src" / "coriolis_ros", ignore=leftovers)


def lend_the_cache(installed):
    """It saves a minute. Numba knows a source by its time and size."""
    package = ROOT / "coriolis_ros"
    for file in package.glob("*/__pycache__/*.nb?"):
        copy = installed / file.relative_to(package)
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(file, copy)
    for source in package.glob("*/*.py"):
        shutil.copystat(source, installed / source.relative_to(package))


def assert_runs_the_demo(target, folder):
    lend_the_cache(target / "coriolis_ros")
    shutil.rmtree(folder / "src")
    where = "import coriolis_ros._installation as i; print(i.__file__, i.config_file('arm.urdf'))"
    found = run(
        sys.executable,
        "-c",
        where,
        cwd=folder,
        PYTHONPATH=f"{target}:{os.getenv('PYTHONPATH', '')}",
    )
    assert all(path.startswith(str(target)) for path in found.split())
    demo = target / "bin" / "coriolis", "demo", "biped", "--duration", "1"
    assert "Contact accuracy" in run(
        *demo, cwd=folder, PYTHONPATH=f"{target}:{os.getenv('PYTHONPATH', '')}"
    )


def test_a_wheel_runs_the_demo_and_git_installs_the_same(checkout, tmp_path):
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=t", "-c", "user.email=t@t", "commit", "-m", "t"],
    ):
        run("git", *command, cwd=checkout)
    run(*PIP, "wheel", "--no-deps", "--no-build-isolation", checkout, cwd=tmp_path)
    files = {}
    for name, source in (
        ("wheel", next(tmp_path.glob("*.whl"))),
        ("git", f"git+file://{checkout}"),
    ):
        target = tmp_path / name
        run(
            *PIP,
            "install",
            "--no-deps",
            "--no-build-isolation",
            "--target",
            target,
            source,
            cwd=tmp_path,
        )
        kept = (path for path in target.rglob("*.*") if path.is_file() and path.suffix != ".pyc")
        files[name] = {p.relative_to(target): p.read_bytes() for p in kept if "-info" not in str(p)}
    assert files["git"] == files["wheel"]
    assert_runs_the_demo(tmp_path / "wheel", tmp_path)


def test_colcon_builds_both_packages_and_the_typed_service_answers(checkout, tmp_path, rig):
    line = re.search(r"colcon build --paths .*", (ROOT / "docs" / "installation.md").read_text())[0]
    run(sys.executable, "-m", *shlex.split(line), cwd=tmp_path, **ros_prefix(tmp_path))
    environment = sourced(tmp_path)
    lend_the_cache(next(tmp_path.glob("install/coriolis_ros/**/_compiler")).parent)
    observer = tmp_path / "install/coriolis_ros/lib/coriolis_ros/coriolis_observer"
    assert (
        tmp_path / "install/coriolis_ros/share/coriolis_ros/launch/observer.launch.py"
    ).is_file()
    parameters = "-p", f"urdf:={UR5}", "-p", "contact_frames:=[tool0]"
    rig.run([str(observer), "--ros-args", *parameters], **environment)
    rig.listen("residual", JointState)
    rig.publisher("joint_states", JointState)

    def ask(names, positions):
        """From a process that has sourced the workspace, as a user's has."""
        client = [
            sys.executable,
            ROOT / "test/support/typed_client.py",
            json.dumps([names, positions]),
        ]
        return json.loads(run(*client, cwd=tmp_path, **environment))

    motion = ArmMotion(UR5)
    q, names = motion.at(0)[0], motion.names
    assert "No complete joint state" in ask([], [])["message"]
    given = ask(names[::-1], q[::-1].tolist())
    assert (given["success"], given["names"], given["stamp"]) == (True, names, 0)
    assert_allclose(given["symbols"], motion.oracle.Gamma(q).ravel(), atol=1e-11)
    rig.send(joint_state(5 * 10**9, names, motion.at(0)))
    rig.until(lambda: rig.got["residual"])
    assert "elbow_joint" in ask(["elbow"], [1.0])["message"]
    assert "1 names but 2" in ask(names[:1], [1.0, 2.0])["message"]
    assert ask(names[:1], [9.0])["position"] == [9.0, *q[1:]]
    assert ask([], []) == given | {"stamp": 5}
    assert_typed_topics(rig, environment)


def assert_typed_topics(rig, environment):
    listener = rig.run([sys.executable, ROOT / "test/support/typed_listener.py"], **environment)

    def heard(key):
        lines = listener.output.split("\n")[:-1]
        return [each for each in map(json.loads, lines) if key in each]

    assert "No usable joint state" in rig.until(lambda: heard("status"))[-1]["reason"]
    rig.settle(0.5)
    motion, force = ArmMotion(UR5, amplitude=0.1, seed=5), np.array([0, 120.0, -160])
    for step in range(300):
        J = motion.oracle.jacobian(motion.at(step / 500)[0], "tool0")[:3]
        push = force @ J + 100 * np.eye(6)[1] * (step >= 250)
        rig.send(joint_state(10**10 + 2 * MS * step, motion.names, motion.at(step / 500, push)))
    rig.until(lambda: len(heard("gravity")) == 300 and heard("status")[-1]["reason"])

    sample, (q, v, _), oracle = heard("gravity")[-1], motion.at(299 / 500), motion.oracle
    assert sample["header"]["stamp"] == {"sec": 10, "nanosec": 598 * MS}
    assert (sample["name"], sample["position"], sample["velocity"]) == (motion.names, [*q], [*v])
    terms = {"mass_matrix": oracle.H(q), "coriolis_matrix": oracle.C(q, v), "gravity": oracle.g(q)}
    for field, numbers in terms.items():
        assert_allclose(sample[field], numbers.ravel(), atol=1e-11)

    states = heard("status")
    assert [status for status, _ in groupby(each["status"] for each in states)] == [0, 1, 2, 0]
    pressed = [each for each in states if each["status"] == 1][-20]
    assert (pressed["contact_frames"], pressed["in_contact"]) == (["tool0"], [True])
    assert_allclose(list(pressed["wrenches"][0]["force"].values()), force, atol=2)
    assert np.isnan(states[-1]["margin"])


def test_colcon_builds_with_symlinks_and_runs_tests(checkout, tmp_path):
    colcon, environment = [sys.executable, "-m", "colcon"], ros_prefix(tmp_path)
    run(*colcon, "build", "--symlink-install", "--base-paths", "src", cwd=tmp_path, **environment)
    some = ["--pytest-args", "test/settings/test_parameter_files.py"]
    run(*colcon, "test", "--base-paths", "src", *some, cwd=tmp_path, **environment)
    assert re.search(
        r"[1-9]\d+ tests, 0 errors, 0 failures", run(*colcon, "test-result", cwd=tmp_path)
    )
    command = (
        "source install/setup.bash && install/coriolis_ros/lib/coriolis_ros/coriolis inspect $0"
    )
    assert "Likely feet: left_foot" in run(
        "bash", "-c", command, checkout / "config/biped.urdf", cwd=tmp_path
    )
