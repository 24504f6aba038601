"""Motors that turn with two joints."""

import numpy as np
import pytest
from fits import calibrated
from motions import ArmMotion, columns, write_csv
from numpy.testing import assert_allclose
from oracles import UR5
from recordings import calibrate, replay

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

NAMES = ArmMotion(UR5).names
DRIVE = {"armature": 0.4, "viscous": 3.0, "coulomb": 2.5}
TRANSMISSION = """<ros2_control name="c" type="system"><transmission name="t">
<plugin>transmission_interface/{}Transmission</plugin>
<joint name="wrist_2_joint" role="joint2"><mechanical_reduction>4</mechanical_reduction></joint>
<joint name="wrist_1_joint" role="joint1"><mechanical_reduction>2</mechanical_reduction></joint>
</transmission></ros2_control></robot>"""


def coupled_log(T, seed, seconds=20):
    """T gives the motors' speeds."""
    motion, times = ArmMotion(UR5, seed=seed), np.arange(125 * seconds) / 125
    q, v, effort = np.array([motion.at(t) for t in times]).transpose(1, 0, 2)
    a = np.array([motion.at(t + 1e-6)[1] - motion.at(t - 1e-6)[1] for t in times]) / 2e-6
    speeds = v @ T.T
    lost = DRIVE["viscous"] * speeds + DRIVE["coulomb"] * np.tanh(speeds / 0.02)
    return times, q, v, effort + (DRIVE["armature"] * a @ T.T + lost) @ T


def test_rotors_and_friction_act_along_the_motors():
    T, joints = np.eye(6), dict.fromkeys(NAMES, DRIVE)
    T[3, 4], T[4, 3] = 2.0, -0.5
    for motor, other in ((3, 4), (4, 3)):
        coupling = {"coupled_joints": [NAMES[other]], "coupled_ratios": [T[motor, other]]}
        joints[NAMES[motor]] = DRIVE | coupling
    estimator, log = Estimator(UR5, joints=joints), coupled_log(T, 0, 4)
    result, (q, v) = estimator.run(*log), (log[1][0], log[2][0])
    assert np.median(np.abs(result.residual)) < 0.01
    assert not result.collision.any()
    dynamics = estimator.dynamics
    dynamics.update(q, v)
    assert_allclose(dynamics.H, ArmMotion(UR5).oracle.H(q) + 0.4 * T.T @ T, atol=1e-10)
    tau = dynamics.H @ v + dynamics.C @ v + dynamics.g
    assert_allclose(dynamics.inverse_dynamics(q, v, v), tau, atol=1e-10)
    with pytest.raises(ValueError, match="one ratio for each"):
        estimator.set(joints={NAMES[0]: {"coupled_joints": NAMES[1:2]}})


@pytest.mark.parametrize("ratio", [0.0, -2.0])
def test_calibrate_finds_a_coupling_only_where_there_is_one(ratio, tmp_path):
    T = np.eye(6)
    T[4, 3] = ratio
    times, *signals = coupled_log(T, 1)
    log = write_csv(tmp_path / "log.csv", NAMES, times, np.stack(signals, axis=1))
    assert calibrated(tmp_path, log, UR5) == 0
    joints = read_settings(tmp_path / "fit.yaml")[0].joints
    found = {
        name: (x.coupled_joints, x.coupled_ratios) for name, x in joints.items() if x.coupled_joints
    }
    assert found == ({NAMES[4]: ((NAMES[3],), (ratio,))} if ratio else {})
    assert not Estimator(params=tmp_path / "fit.yaml").run(*coupled_log(T, 2, 6)).collision.any()


def test_the_wrist_of_a_real_tx40(hardware_logs, tmp_path):
    logs = hardware_logs / "tx40_coupled_wrist"
    fitted = calibrate(logs / "first.csv", tmp_path, "--urdf", logs / "tx40.urdf")
    assert read_settings(fitted)[0].joint("joint_6").coupled_joints == ("joint_5",)
    residual = columns(replay(logs / "second.csv", tmp_path, "--params", fitted), ".residual")
    assert np.sqrt(np.mean(residual[:, 4] ** 2)) < 1.2


@pytest.mark.parametrize(
    ("kind", "ratios"), [("Differential", [(2.0,), (-0.5,)]), ("FourBarLinkage", [(), (0.25,)])]
)
def test_the_starter_file_has_the_urdfs_transmissions(kind, ratios, tmp_path):
    (tmp_path / "r.urdf").write_text(UR5.read_text().replace("</robot>", TRANSMISSION.format(kind)))
    assert main(["inspect", str(tmp_path / "r.urdf"), "--out", str(tmp_path / "p.yaml")]) == 0
    settings, _ = read_settings(tmp_path / "p.yaml")
    assert [settings.joint(name).coupled_ratios for name in NAMES[3:5]] == ratios
