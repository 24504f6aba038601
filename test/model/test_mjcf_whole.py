"""Whatever an MJCF file's dynamics hold is taken, or named."""

import os
import subprocess
import sys

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from coriolis_ros import Estimator, ModelError
from coriolis_ros._cli.main import main
from coriolis_ros._model.doubts import doubts
from coriolis_ros._model.reading import read_description
from coriolis_ros._model.tree import Tree
from coriolis_ros._settings.parameter_file import read_settings

INERTIAL = '<inertial pos=".1 0 0" mass="1" diaginertia=".1 .1 .1"/>'
MESH = '<asset><mesh name="m" file="gone.stl"/><texture name="t" file="gone.png"/></asset>'


def pendulum(top="", body="", joint="", inside=INERTIAL, motor=""):
    return f"""<mujoco>{top}<worldbody><body {body}><joint name="é" axis="0 1 0" {joint}/>{inside}
    </body></worldbody><actuator><motor joint="é" gear="10" {motor}/></actuator></mujoco>"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="r.xml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def test_an_actuators_rotor_and_damping_are_taken(saved):
    path = saved(pendulum(joint='armature=".2" damping="1"', motor='armature=".01" damping=".02"'))
    model = mujoco.MjModel.from_xml_path(str(path))
    data, times, efforts = mujoco.MjData(model), np.arange(500)[:, None] / 1000, []
    q, v, a = np.sin(3 * times), 3 * np.cos(3 * times), -9 * np.sin(3 * times)
    for data.qpos[:], data.qvel[:], data.qacc[:] in zip(q, v, a, strict=True):
        mujoco.mj_inverse(model, data)
        efforts.append(data.qfrc_inverse.copy())
    assert not read_description(path).doubts
    assert_allclose(Estimator(path).run(times[:, 0], q, v, efforts).residual, 0, atol=1e-3)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"top": '<option gravity="0 -9.81 0"/>'}, "gravity is [0.0, -9.81, 0.0]"),
        ({"top": '<option><flag gravity="disable"/></option>'}, "gravity is [0.0, 0.0, 0.0]"),
        ({"body": 'gravcomp="1"'}, "gravcomp"),
        ({"body": 'gravcomp="1"', "joint": 'actuatorgravcomp="true"'}, "gravcomp"),
        ({"joint": 'stiffness="3"'}, "has a spring"),
        ({"joint": 'damping="0 3"'}, "a force on ['é']"),
        ({"top": '<option density="1000"/>'}, "a force on ['é']"),
    ],
)
def test_all_else_is_one_doubt(parts, words, saved):
    (doubt,) = doubts(Tree(read_description(saved(pendulum(**parts)))))
    assert words in doubt


def test_the_starter_takes_the_files_gravity(saved, tmp_path):
    path = saved(pendulum('<option gravity="0 -9.81 0"/>'))
    assert main(["inspect", str(path), "--out", str(tmp_path / "p.yaml")]) == 0
    assert read_settings(tmp_path / "p.yaml")[0].gravity == (0.0, -9.81, 0.0)


@pytest.mark.parametrize("encoding", ["utf-16", "latin-1"])
def test_encodings(encoding, saved):
    assert "é" in read_description(saved(pendulum(), encoding=encoding)).joints


def test_a_name_beyond_the_terminals_encoding(saved):
    command = [sys.executable, "-m", "coriolis_ros", "inspect", saved(pendulum())]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"<- \xe9: revolute" in printed


def test_xacro(saved):
    text = pendulum('<xacro:property name="x" value="0.25"/>', joint='armature="${2 * x}"')
    text = text.replace("<mujoco>", '<mujoco xmlns:xacro="http://www.ros.org/wiki/xacro">')
    assert read_description(saved(text, "r.xacro")).joints["é"].drive.armature == 0.5


def test_a_mesh_may_be_missing_unless_it_gives_a_mass(saved):
    geom = '<geom type="mesh" mesh="m"/>'
    assert "é" in read_description(saved(pendulum(MESH, inside=INERTIAL + geom))).joints
    with pytest.raises(ModelError, match=r"gone\.stl"):
        read_description(saved(pendulum(MESH, inside='<geom size=".1"/>' + geom)))


def test_a_gear_is_no_foot_and_a_gyro_on_the_world_no_imu(saved, tmp_path, capsys):
    def body(name, beyond=""):
        own = f'<joint name="{name}" axis="0 1 0"/><geom size=".03" pos="0 0 -.1"/>'
        return f'<body name="{name}" pos="0 0 -.2">{own}{beyond}</body>'

    legs = "".join(
        body(
            f"{side}_hip",
            body(f"{side}_hip_gear") + body(f"{side}1", body(f"{side}2", body(f"{side}_foot"))),
        )
        for side in "lr"
    )
    path = saved(f"""<mujoco><worldbody><site name="o"/><body><freejoint/><geom size=".1"/>{legs}
        </body></worldbody><sensor><gyro site="o"/></sensor></mujoco>""")
    assert main(["inspect", str(path), "--out", str(tmp_path / "p.yaml")]) == 0
    assert "is not on the robot" in capsys.readouterr().out
    assert tuple(Estimator(params=tmp_path / "p.yaml").contact_frames) == ("l_foot", "r_foot")


def test_a_joint_that_its_damping_holds_still_is_locked(saved, tmp_path, capsys):
    rail = f'<body><joint name="elbow"/>{INERTIAL}</body>'
    path = saved(pendulum(joint='damping="1e11"', inside=INERTIAL + rail))
    assert main(["inspect", str(path), "--out", str(tmp_path / "p.yaml")]) == 0
    assert "'é' is too large for a real drive" in capsys.readouterr().out
    assert Estimator(params=tmp_path / "p.yaml").joint_names == ["elbow"]
