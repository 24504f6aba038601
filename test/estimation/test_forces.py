"""Forces and their errors where the joints see little: straight legs, stops, wheels and tools."""

from xml.etree import ElementTree

import numpy as np
import pytest
from motions import write_csv
from numpy.testing import assert_allclose
from oracles import GO2, UR5, Pinocchio
from recordings import parameter_file, replay
from robots import G1, starter_for
from scenes import DOG, FEET, TIMES, dog, standing, still

from coriolis_ros import Estimator, Model
from coriolis_ros._cli.main import main
from coriolis_ros._explanations.sensitivity import _in_any_posture, _on_the_trunk, tip_link

SOLES, CROUCH = ["left_ankle_roll_link", "right_ankle_roll_link"], np.tile([0, 0.8, -1.5], 4)
HUMANOID = {"urdf": G1, "base": "imu", "contact_frames": SOLES, "wrench_frames": SOLES}


def bent(knee):
    shares = {"knee": 1, "hip_pitch": -0.5, "ankle_pitch": -0.5}
    names = Model.from_urdf(G1).joint_names
    return knee * np.array([sum(x for part, x in shares.items() if part in n) for n in names])


@pytest.mark.parametrize("knee", [0, 0.1, 0.18, 0.6])
def test_the_base_tells_the_force_on_straight_legs(knee):
    log, forces = standing(G1, bent(knee), SOLES, 6)
    out = Estimator(**HUMANOID).run(*log)
    assert_allclose(out.wrenches[-50:, :, 2].mean(axis=0), forces[:, 2], rtol=0.05)
    assert (out.in_contact[50:].all(), out.collision.any()) == (True, False)


@pytest.mark.parametrize("jolt", [-8, -5, 5, 8])
def test_a_jolt_that_one_slow_sample_catches_hardly_moves_the_feet(jolt):
    log = dog(rate=50, sway=0)
    log[5][70, 2] += jolt
    load = Estimator(**DOG).run(*log).wrenches[:, :, 2].sum(axis=1)
    assert_allclose(load[60:], load[60], rtol=0.04)


@pytest.mark.parametrize("robot", ["dog", "humanoid"])
def test_a_harness_is_a_collision_and_loads_no_foot(robot):
    settings, q, rows = {"dog": (DOG, CROUCH, 3), "humanoid": (HUMANOID, bent(0.6), 6)}[robot]
    estimator = Estimator(**settings)
    out = estimator.run(*standing(settings["urdf"], q, settings["contact_frames"], rows, 1.0)[0])
    assert (out.collision[50:].all(), out.in_contact[50:].any()) == (True, False)
    assert np.abs(out.wrenches[50:, :, :3]).max() < 0.02 * 9.81 * estimator.dynamics.model.mass


def test_the_base_tells_the_force_that_a_knees_stop_hides():
    q = np.tile([0, 1.36, -2.7227], 4)
    log, forces = standing(GO2, q, FEET)
    log[3][:, 2::3] = 0  # The stops bear it.
    estimator = Estimator(**DOG)
    out = estimator.run(*log)
    errors = np.linalg.norm(out.wrenches[-1, :, :3] - forces, axis=1)
    assert (errors < out.force_errors[-1]).all()
    assert errors.max() < 10
    assert not out.collision.any()


def test_no_state_is_claimed_from_a_force_along_a_stretched_arm(tmp_path, capsys):
    oracle, outs = Pinocchio(Model.from_urdf(UR5), UR5), []
    file = parameter_file(tmp_path / "p.yaml", {"contact_frames": ["forearm_link"]})
    tip = parameter_file(tmp_path / "t.yaml", {"contact_frames": ["wrist_1_link"]})
    for elbow in (0.0, 1.2):
        q = np.array([0, 0, elbow, 0, 0, 0])
        effort = oracle.g(q) + 40 * oracle.jacobian(q, "wrist_1_link")[0]
        times, *signals = still(q, effort)
        log = write_csv(
            tmp_path / "a.csv", Model.from_urdf(UR5).joint_names, times, np.stack(signals, 1)
        )
        outs.append(replay(log, tmp_path, "--urdf", UR5, "--params", tip)[-1])
        assert ("cannot see one direction" in capsys.readouterr().err) == (elbow == 0)
    stretched, folded = outs
    assert (np.isnan(stretched["wrist_1_link.contact"]), stretched["collision"]) == (True, 0)
    assert stretched["wrist_1_link.force_error"] > 100 > folded["wrist_1_link.force_error"]
    assert folded["wrist_1_link.force.x"] == pytest.approx(-40, abs=1)
    # Two joints never see a third direction, and go by the other two.
    assert replay(log, tmp_path, "--urdf", UR5, "--params", file)[-1]["forearm_link.contact"] >= 0


def test_each_frame_has_its_own_threshold_and_limit():
    oracle, q = Pinocchio(Model.from_urdf(UR5), UR5), np.array([0.3, -1, 1.2, -0.8, 0.6, 0.2])
    tool = {"contact_frames": ["tool0"], "wrench_frames": ["tool0"], "contact_threshold": 100}
    joints = {name: {"threshold": 0.1} for name in Model.from_urdf(UR5).joint_names}
    contacts = {"tool0": {"threshold": 5, "limit": 150}}
    estimator = Estimator(UR5, **tool, joints=joints, contacts=contacts)
    for force, expected in ((3, (0, 0)), (8, (1, 0)), (140, (1, 0)), (400, (1, 1))):
        out = estimator.run(*still(q, oracle.g(q) - force * oracle.jacobian(q, "tool0")[2]))
        assert (out.in_contact[-1, 0], out.collision[-1]) == expected
    assert out.margin[-1] == pytest.approx(400 / 150, rel=0.02)


def on_wheels(path, radius):
    robot = ElementTree.parse(GO2)
    for foot in FEET:
        joint = robot.find(f"joint[@name='{foot}_joint']")
        joint.set("type", "continuous")
        joint[:] = [each for each in joint if each.tag not in ("axis", "limit")]
        ElementTree.SubElement(joint, "axis", xyz="0 1 0")
        geometry = robot.find(f"link[@name='{foot}']/collision/geometry")
        geometry[:] = [ElementTree.Element("sphere", radius=str(radius))]
    robot.write(path)
    return path


@pytest.mark.parametrize("rolled", [0.0, 2.0])
def test_a_wheel_touches_below_its_axle_and_a_side_push_is_a_collision(rolled, tmp_path):
    urdf, q = on_wheels(tmp_path / "wheels.urdf", 0.09), np.tile([0, 0.8, -1.5, rolled], 4)
    assert main(["inspect", str(urdf), "--out", str(tmp_path / "p.yaml")]) == 0
    assert [starter_for(urdf).contact(foot).radius for foot in FEET] == pytest.approx(
        [0.09] * 4, abs=0.003
    )
    for push in (0, 100):
        log, forces = standing(urdf, q, FEET, on_trunk=push * np.eye(6)[1], radius=0.09)
        out = Estimator(params=tmp_path / "p.yaml").run(*log)
        assert_allclose(out.wrenches[-50:, :, :3].mean(axis=0), forces, atol=2)
        assert out.collision[-1] == bool(push)


def test_the_smallest_push_that_is_promised_is_noticed(random):
    estimator = Estimator(**DOG)
    said = _on_the_trunk(estimator._pipeline.tree, estimator._settings)
    for factor in (0.5, 2):
        log, _ = standing(GO2, CROUCH, FEET, on_trunk=factor * said * np.eye(6)[1])
        assert estimator.run(*log).collision[-1] == (factor > 1)

    estimator, oracle, found = Estimator(UR5), Pinocchio(Model.from_urdf(UR5), UR5), []
    tree = estimator._pipeline.tree
    said = _in_any_posture(tree, estimator._settings, 0.0).usual
    for q, way in zip(random.uniform(-3, 3, (60, 6)), random.normal(size=(60, 3)), strict=True):
        push = said * way / np.linalg.norm(way) @ oracle.jacobian(q, tip_link(tree))[:3]
        found.append(estimator.run(*still(q, oracle.g(q) - push)).collision[-1])
    assert 0.3 < np.mean(found) < 0.7


def test_the_steady_threshold_passes_over_a_stumble_and_finds_a_push_amid_them():
    only_steady = {"constant": [1e3] * 6, "steady": [12, 12, 0, 0, 0, 0]}
    estimator, collisions = Estimator(**DOG, base_error=only_steady), []
    for push in (0, 15):
        _, *log = standing(GO2, CROUCH, FEET, on_trunk=np.array([push, 0, 0, 0, 0, 0]))[0]
        for start in range(25, 250, 25):
            log[2][start : start + 4, 1::3] += np.array([[8], [2], [8], [2]])
        collisions.append(estimator.run(5 * TIMES, *log).collision)
    assert (collisions[0].any(), collisions[1][24::25].all()) == (False, True)
