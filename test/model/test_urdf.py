"""Descriptions as people write them."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coriolis_ros import Dynamics, Model, ModelError, ModelWarning
from coriolis_ros._cli.main import main
from coriolis_ros._installation import config_file
from coriolis_ros._settings.parameter_file import read_settings

INERTIAL = """<inertial><origin xyz="0.5 0 0.1" rpy="0.1 0.2 0.3"/><mass value="1.0"/>
  <inertia ixx="0.02" ixy="0.000009" ixz="0" iyy="0.03" iyz="0" izz="0.04"/></inertial>"""
URDF = f"""<?xml version="1.0" encoding="UTF-8"?>
<robot name="bras_léger">
  <link name="base">{INERTIAL}</link>
  <link name="upper">{INERTIAL}</link>
  <link name="lower">{INERTIAL}</link>
  <link name="tip"/>
  <joint name="épaule" type="revolute">
    <parent link="base"/><child link="upper"/><axis xyz="1 0 0"/></joint>
  <joint name="elbow" type="continuous">
    <parent link="upper"/><child link="lower"/><origin xyz="0 0.3 0"/><axis xyz="0 0 1"/></joint>
  <joint name="tip_mount" type="fixed"><parent link="lower"/><child link="tip"/></joint>
</robot>"""


def changed(old, new):
    assert old in URDF
    return URDF.replace(old, new)


def plus(elements):
    return changed("</robot>", f"{elements}</robot>")


def joint(name, kind, parent, child, inside=""):
    links = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{links}{inside}</joint>'


def numbers(model):
    dynamics = Dynamics(model)
    dynamics.update(model.neutral() + 0.3, np.arange(model.nv) + 1)
    return np.r_[dynamics.H.ravel(), dynamics.C.ravel(), dynamics.g]


NESTED = '<joint name="elbow"><x/></joint><link name="upper"/>'
SAME_ROBOT = {
    "bom": URDF.encode("utf-8-sig"),
    "utf-16": URDF.encode("utf-16"),
    "utf-16 without a mark": changed("UTF-8", "UTF-16").encode("utf-16-be"),
    "latin-1": changed("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1, misdeclared": URDF.encode("latin-1"),
    "blank line first": "\n  \n" + URDF,
    "windows lines": changed("\n", "\r\n"),
    "default namespace": changed("<robot ", '<robot xmlns="http://www.ros.org" '),
    "unused xacro namespace": changed("<robot ", '<robot xmlns:xacro="http://ros.org/wiki/xacro" '),
    "tabs": changed("0.5 0 0.1", "\t0.5\t0\n 0.1 "),
    "spellings": changed('"1.0"', '"1."').replace("0.5 ", "+.5 ").replace("0.000009", "9E-06"),
    "long axis": changed("0 0 1", "0 0 7"),
    "absent axis": changed('<axis xyz="1 0 0"/>', ""),
    "zero axis, fixed": changed('<child link="tip"/>', '<child link="tip"/><axis xyz="0 0 0"/>'),
    "nested tags": plus(
        "".join(f"<{t}>{NESTED}</{t}>" for t in ("transmission", "gazebo", "ros2_control"))
    ),
    "world": plus('<link name="world"/>' + joint("bolt", "fixed", "world", "base")),
    "massless frames": changed('<parent link="upper"/>', '<parent link="b"/>').replace(
        "</robot>",
        '<link name="a"/><link name="b"/>'
        + joint("to_a", "fixed", "upper", "a", '<origin xyz="1 0 0"/>')
        + joint("to_b", "fixed", "a", "b", '<origin xyz="-1 0 0"/>')
        + "</robot>",
    ),
    "missing mesh": changed(
        '"tip"/>\n',
        '"tip"><visual><geometry><mesh filename="package://no/x.stl"/></geometry></visual></link>\n',
    ),
    "expression in a comment": plus("<!-- ${a}: b -->"),
}


@pytest.mark.parametrize("variant", SAME_ROBOT)
def test_the_same_robot_gives_the_same_numbers(variant, tmp_path):
    content, path = SAME_ROBOT[variant], tmp_path / "my robot.urdf"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    for source in (path, str(path), content):
        model = Model.from_urdf(source)
        assert model.joint_names == ["épaule", "elbow"]
        assert_allclose(numbers(model), numbers(Model.from_urdf(URDF)), atol=1e-14)


def test_a_negative_axis_mirrors_its_coordinate():
    ours, mirrored = (Dynamics(Model.from_urdf(x)) for x in (URDF, changed("0 0 1", "0 0 -1")))
    ours.update([0.2, 0.7], [1, 2])
    mirrored.update([0.2, -0.7], [1, -2])
    assert_allclose(mirrored.C, ours.C * [[1, -1], [-1, 1]], atol=1e-14)


@pytest.mark.parametrize("asked", [False, True])
def test_a_floating_joint_on_the_root_is_the_one_floating_base(asked):
    model = Model.from_urdf(
        plus('<link name="world"/>' + joint("free", "floating", "world", "base")), asked
    )
    assert (model.nq, model.nv, model.base_link, model.floating_base) == (9, 8, "base", True)
    assert_allclose(numbers(model), numbers(Model.from_urdf(URDF, floating_base=True)), atol=1e-14)


LAUGHS = '<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><robot name="&b;"/>'
REFUSED = {
    "decimal comma": (changed("0 0.3 0", "0 0,3 0"), "'elbow'.*decimal point"),
    "nan": (changed('"1.0"', '"nan"'), "'base'.*finite"),
    "overflow": (changed("0 0.3 0", "0 1e999 0"), "'elbow'.*finite"),
    "two numbers": (changed("0 0.3 0", "0 0.3"), "'elbow'.*3 finite"),
    "expression": (changed("0 0.3 0", "0 ${length} 0"), "'elbow'.*xacro"),
    "negative mass": (changed('"1.0"', '"-1"'), "'base'.*negative mass"),
    "no mass": (changed('<mass value="1.0"/>', ""), "'base'.*mass"),
    "zero axis": (changed("0 0 1", "0 0 0"), "'elbow'.*zero axis"),
    "quaternion origin": (changed('xyz="0 0.3 0"', 'quat_xyzw="1 0 0 0"'), "'elbow'.*rpy"),
    "bad type": (changed("continuous", "continous"), "'elbow'.*'continuous'"),
    "missing link": (changed('<link name="tip"/>', ""), "'tip_mount'.*'tip'"),
    "repeated link": (plus('<link name="tip"/>'), "'tip'.*2 times"),
    "two roots": (plus('<link name="island"/>'), "'base', 'island'"),
    "two parents": (plus(joint("strut", "fixed", "base", "tip")), "'tip'.*'strut'.*loop"),
    "loop through the root": (plus(joint("back", "fixed", "tip", "base")), "loop.*'back'"),
    "loop apart": (plus('<link name="a"/>' + joint("own", "fixed", "a", "a")), "loop.*'own'"),
    "mimic cycle": (
        changed('0 1"/>', '0 1"/><mimic joint="épaule"/>').replace(
            '1 0 0"/>', '1 0 0"/><mimic joint="elbow"/>'
        ),
        "'épaule' -> 'elbow'.*cycle",
    ),
    "mimic of nothing": (changed('0 1"/>', '0 1"/><mimic joint="wrist"/>'), "'elbow'.*'wrist'"),
    "nothing moves": ('<robot name="r"><link name="rock"/></robot>', "'rock'.*moving joint"),
    "entities": (LAUGHS, "entities"),
    "not xml": (URDF[:-9], "well-formed"),
    "not urdf": ("<sdf/>", "<sdf>"),
    "empty": ("", "empty"),
    "no file": ("nowhere.urdf", "nowhere.urdf"),
    "endless file": ("/dev/zero", "16 MiB"),
    "too many links": (plus('<link name="x"/>' * 10_001), "limit is 10000"),
    "xacro as text": (
        changed('ger">', 'ger" xmlns:xacro="http://ros.org/wiki/xacro"><xacro:m/>'),
        "xacro",
    ),
    "no package": ("package://nowhere/robot.urdf", "'nowhere'.*AMENT_PREFIX_PATH"),
    "deep": (plus("<a>" * 2000 + "</a>" * 2000), "limit of 1000"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refusals_name_the_place(fault):
    source, message = REFUSED[fault]
    with pytest.raises(ModelError, match=message):
        Model.from_urdf(source)


def test_an_impossible_inertia_is_named_and_kept():
    with pytest.warns(ModelWarning, match="impossible inertia.*triangle") as caught:
        model = Model.from_urdf(changed('izz="0.04"', 'izz="4"').replace('rpy="0.1 0.2 0.3"', ""))
    assert "'lower'" in str(caught[-1].message)
    dynamics = Dynamics(model)
    dynamics.update([0, 0], [0, 0])
    assert dynamics.H[1, 1] == pytest.approx(4 + 0.5**2)


@pytest.mark.parametrize("robot", ["arm", "biped", "quadruped"])
def test_the_bundled_robots_raise_no_doubt(robot):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Model.from_urdf(config_file(f"{robot}.urdf"))
    assert not caught


def chain(links):
    parts = [f'<link name="l{i}">{INERTIAL}</link>' for i in range(links)]
    parts += [joint(f"j{i}", "revolute", f"l{i}", f"l{i + 1}") for i in range(links - 1)]
    return f'<robot name="snake">{"".join(parts)}</robot>'


def test_a_thousand_links_load_and_too_many_do_not():
    dynamics = Dynamics(Model.from_urdf(chain(1000)))
    dynamics.update(np.zeros(999), np.zeros(999))
    assert dynamics.H[0, 0] == pytest.approx(999 * dynamics.H[-1, -1])
    with pytest.raises(ModelError, match="at most 2000"):
        Model.from_urdf(chain(2002))


def test_xacro_with_arguments_includes_and_packages(tmp_path, monkeypatch):
    pytest.importorskip("ament_index_python", reason="xacro's $(find) needs it")
    share = tmp_path / "share" / "bras"
    share.mkdir(parents=True)
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "bras").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    namespace = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
    (share / "a.xacro").write_text(
        f'<robot {namespace}><xacro:property name="a" value="2"/></robot>'
    )
    (share / "b.xacro").write_text(
        f'<robot {namespace}><xacro:property name="b" value="5"/></robot>'
    )
    head = f"""ger" {namespace}><xacro:arg name="reach" default="9"/>
        <xacro:include filename="a.xacro"/><xacro:include filename="$(find bras)/b.xacro"/>"""
    text = changed('ger">', head).replace("0 0.3 0", "0 ${$(arg reach) / (a * b)} 0")
    (share / "robot.urdf.xacro").write_text(text, encoding="utf-8")
    model = Model.from_urdf("package://bras/robot.urdf.xacro", xacro_args={"reach": "3"})
    assert_allclose(numbers(model), numbers(Model.from_urdf(URDF)), atol=1e-14)
    (share / "a.xacro").unlink()
    with pytest.raises(ModelError, match=r"xacro could not expand.*a\.xacro"):
        Model.from_urdf(share / "robot.urdf.xacro")


@pytest.mark.parametrize("robot", ["biped", "quadruped", "arm"])
def test_inspect_writes_a_starter_file_with_the_feet(robot, tmp_path, capsys):
    command = ["inspect", str(config_file(f"{robot}.urdf")), "--out", str(tmp_path / "p.yaml")]
    assert main(command) == 0
    starter, bundled = (
        read_settings(tmp_path / "p.yaml")[0],
        read_settings(config_file(f"{robot}.yaml"))[0],
    )
    for name in ("contact_frames", "wrench_frames", "imu_frame", "base"):
        assert getattr(starter, name) == getattr(bundled, name)
    assert main(command) == 1
    assert "exists" in capsys.readouterr().err


def test_inspect_shows_tree_mass_and_doubts(tmp_path, capsys):
    (tmp_path / "r.urdf").write_text(changed('izz="0.04"', 'izz="4"'), encoding="utf-8")
    assert main(["inspect", str(tmp_path / "r.urdf")]) == 0
    expected = r"mass 3 kg.*lower \(1 kg\) <- elbow: continuous \[0 0 1\].*1 elbow.*'upper' has an"
    assert re.search(expected, capsys.readouterr().out, re.DOTALL)
