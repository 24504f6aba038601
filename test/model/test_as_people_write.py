"""Descriptions as they lie in people's repositories."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import UR5

from coriolis_ros import Dynamics, Model, ModelError, ModelWarning
from coriolis_ros._cli.main import main
from coriolis_ros._installation import config_file
from coriolis_ros._settings.parameter_file import read_settings

ARM = config_file("arm.urdf").read_text()


def terms(model):
    dynamics = Dynamics(model)
    dynamics.update(np.full(model.nq, 0.4), np.ones(model.nv))
    return np.c_[dynamics.H, dynamics.C, dynamics.g]


def with_tail(text):
    return ARM.replace("</robot>", f"{text}</robot>")


@pytest.mark.filterwarnings("ignore::coriolis_ros.ModelWarning")
@pytest.mark.parametrize(
    "text",
    [
        with_tail("<!-- a -- b -->"),
        with_tail("<gazebo><sensor:camera name='a'/><topic>a & b</topic></gazebo>"),
        with_tail("<xacro:property name='unused' value='1'/>"),
        with_tail("<gazebo><plugin><rate>${rate}</rate></plugin></gazebo>"),
    ],
    ids=range(4),
)
def test_slips_outside_the_links_and_joints(text, tmp_path):
    (path := tmp_path / "arm.urdf").write_text(text)
    assert_allclose(terms(Model.from_urdf(path)), terms(Model.from_urdf(ARM)), atol=0)


def test_quaternions_of_urdf_1_1():
    turned = UR5.read_text().replace('rpy="0.0 1.57079632679 0.0"', 'quat_xyzw="0 0.5 0 0.5"')
    assert "quat_xyzw" in turned
    model = Model.from_urdf(turned.replace("<robot ", '<robot version="1.1" '))
    assert_allclose(terms(model), terms(Model.from_urdf(UR5)), atol=1e-8)


@pytest.mark.parametrize(
    ("declared", "doubt"),
    [
        ('<loop_joint name="bar"/>', "closes a loop"),
        ('<gazebo><joint name="bar"><child>a</child></joint></gazebo>', "closes a loop"),
        ('<transmission name="wrist"><joint name="a"/><joint name="b"/></transmission>', "couples"),
    ],
)
def test_a_declared_coupling_is_a_doubt(declared, doubt):
    with pytest.warns(ModelWarning, match=doubt):
        Model.from_urdf(with_tail(declared))


def test_xacro_in_a_plain_clone(tmp_path):
    for folder, name in (("parts", "my_parts"), ("main", "my_robot")):
        (tmp_path / folder / "urdf").mkdir(parents=True)
        (tmp_path / folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    (tmp_path / "parts/urdf/arm.urdf").write_text(ARM)
    (path := tmp_path / "main/urdf/robot.xacro").write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="a">'
        '<xacro:include filename="$(find my_parts)/urdf/$(arg kind).urdf"/></robot>'
    )
    with pytest.raises(ModelError, match="--xacro-arg kind:="):
        Model.from_urdf(path)
    model = Model.from_urdf(path, xacro_args={"kind": "arm"})
    assert_allclose(terms(model), terms(Model.from_urdf(ARM)), atol=0)


def test_a_file_that_includes_itself_meets_a_limit(tmp_path):
    (path := tmp_path / "a.xacro").write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:include filename="a.xacro"/>'
        "</robot>"
    )
    with pytest.raises(ModelError, match="50"):
        Model.from_urdf(path)


def legs_without_feet(shape):
    mass = '<inertial><mass value="1"/>'
    mass += '<inertia ixx=".01" iyy=".01" izz=".01" ixy="0" ixz="0" iyz="0"/>'
    parts = [f'<link name="body">{mass}</inertial></link>']
    for leg in "ab":
        chain = ["body", f"{leg}_hip", f"{leg}_upper_leg", f"{leg}_lower_leg"]
        for k, axis in enumerate(("1 0 0", "0 1 0", "0 1 0")):
            parts += [
                f'<link name="{chain[k + 1]}">{mass}</inertial>{shape * (k == 2)}</link>',
                f'<joint name="{leg}{k}" type="continuous"><parent link="{chain[k]}"/>',
                f'<child link="{chain[k + 1]}"/><origin xyz="0 0 -0.3"/><axis xyz="{axis}"/>',
                '<dynamics damping="0.1" friction="0.2"/></joint>',
            ]
    return f'<robot name="dog">{"".join(parts)}</robot>'


def test_a_foot_is_found_from_the_geometry_or_asked_for(tmp_path, capsys):
    ball = '<collision><origin xyz="0 0 -0.33"/>'
    ball += '<geometry><sphere radius="0.03"/></geometry></collision>'
    (urdf := tmp_path / "dog.urdf").write_text(legs_without_feet(ball))
    assert main(["inspect", str(urdf), "--out", str(tmp_path / "p.yaml")]) == 0
    settings = read_settings(tmp_path / "p.yaml")[0]
    offsets = {frame: terms.offset for frame, terms in settings.contacts.items()}
    assert offsets == dict.fromkeys(["a_lower_leg", "b_lower_leg"], (0, 0, -0.33))
    assert (settings.joints["a1"].viscous, settings.joints["a1"].coulomb) == (0.1, 0.2)
    doubts = capsys.readouterr().out.partition("Warnings:")[2]
    assert ("offset" in doubts, "a simulator's settings" in doubts) == (False, True)
    urdf.write_text(legs_without_feet(""))
    assert main(["inspect", str(urdf)]) == 0
    assert re.search(r"Set 'contacts\.a_lower_leg\.offset'", capsys.readouterr().out)
