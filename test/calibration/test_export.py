"""`coriolis export`, read back by Pinocchio."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from fits import calibrated, real_robot_log
from oracles import UR5, Pinocchio, random_state, relative_error

from coriolis_ros import Estimator, Model
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings


def export(params, out, *more):
    return main(["export", "--params", str(params), "--out", str(out), *map(str, more)])


def parameter_file(folder, **settings):
    text = yaml.safe_dump({"coriolis_observer": {"ros__parameters": settings}})
    (folder / "own.yaml").write_text(text)
    return folder / "own.yaml"


def all_but_the_fit(path):
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    robot = ElementTree.parse(path, parser).getroot()
    for part in robot:
        for fitted in part.findall("inertial") + part.findall("dynamics"):
            part.remove(fitted)
    return [(each.tag, each.attrib, (each.text or "").strip()) for each in robot.iter()]


def assert_same_dynamics(params, urdf):
    estimator, settings = Estimator(params=params), read_settings(params)[0]
    model = Model.from_urdf(urdf)
    oracle, (q, v) = Pinocchio(model, urdf), random_state(model, np.random.default_rng(0))
    terms = [settings.joint(name) for name in model.joint_names]
    oracle.model.armature = oracle.v([each.armature for each in terms])
    estimator.dynamics.update(q, v)
    assert relative_error(estimator.dynamics.H, oracle.H(q)) < 1e-9
    assert relative_error(estimator.dynamics.g, oracle.g(q)) < 1e-10
    return oracle.model, terms


def test_a_calibrated_arm(tmp_path, capsys):
    source, out, fit = shutil.copy(UR5, tmp_path), tmp_path / "out.urdf", tmp_path / "fit.yaml"
    log, _ = real_robot_log(tmp_path / "a.csv", UR5, 1)
    assert calibrated(tmp_path, log, source) == 0
    assert export(fit, out) == 0
    assert "URDF cannot hold 'armature': shoulder_pan_joint" in capsys.readouterr().err
    theirs, terms = assert_same_dynamics(fit, out)
    assert theirs.damping == pytest.approx([each.viscous for each in terms])
    assert theirs.friction == pytest.approx([each.coulomb for each in terms])
    assert all_but_the_fit(out) == all_but_the_fit(UR5)

    (tmp_path / UR5.name).write_text(UR5.read_text().replace("0.089159", "0.1"))
    assert export(fit, out) == 0
    assert "changed since the calibration" in capsys.readouterr().err
    assert_same_dynamics(fit, out)
    assert export(fit, out, "--urdf", UR5) == 0
    assert all_but_the_fit(out) == all_but_the_fit(UR5)


def test_a_payload_on_a_link_without_inertia_and_the_licence(tmp_path):
    source, out = tmp_path / "arm.urdf", tmp_path / "out.urdf"
    source.write_text(UR5.read_text().replace("?>", "?><!-- Licence: é -->", 1), encoding="utf-8")
    payload = {"link": "tool0", "mass": 2.0, "com": [0.0, 0.1, 0.1]}
    params = parameter_file(tmp_path, urdf=str(source), payload=payload)
    assert export(params, out) == 0
    assert_same_dynamics(params, out)
    assert "<!-- Licence: é -->" in out.read_text(encoding="utf-8")


def test_no_description_is_overwritten(tmp_path, capsys):
    source, other = shutil.copy(UR5, tmp_path), shutil.copy(UR5, tmp_path / "other.urdf")
    params = parameter_file(tmp_path, urdf=str(source))
    assert [export(params, out) for out in (source, other, params)] == [1, 1, 1]
    assert other.read_bytes() == (tmp_path / UR5.name).read_bytes() == UR5.read_bytes()
    assert export(parameter_file(tmp_path, gain=50.0), tmp_path / "out.urdf") == 1
    assert "Give --urdf" in capsys.readouterr().err


def test_an_mjcf_file_gives_a_urdf_and_names_its_rotors(tmp_path, capsys):
    (tmp_path / "arm.xml").write_text(
        """<mujoco><worldbody><body name="arm" pos="0 0 1" euler="10 20 0">
        <joint name="elbow" pos="0.1 0 0" axis="0 1 0" armature="0.2" damping="0.5"/>
        <geom size="0.1" pos="0.4 0 0"/></body></worldbody></mujoco>"""
    )
    params, out = parameter_file(tmp_path, urdf=str(tmp_path / "arm.xml")), tmp_path / "out.urdf"
    assert export(params, out) == 0
    assert "'armature': elbow 0.2" in capsys.readouterr().err
    ours, theirs = Estimator(params=params).dynamics, Pinocchio(Model.from_urdf(out), out)
    ours.update([0.3], [0.0])
    assert theirs.H([0.3]) + 0.2 == pytest.approx(ours.H)
    assert theirs.g([0.3]) == pytest.approx(ours.g)
    assert theirs.model.damping == pytest.approx([0.5])
