"""MJCF means here what it means to MuJoCo."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from coriolis_ros import Dynamics, Estimator, Model, ModelError, ModelWarning
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

ROBOT = """<mujoco model="odd"><compiler angle="degree"/>
<default><geom type="capsule" size="0.03" fromto="0 0 0 0.05 0.02 -0.2"/>
  <joint armature="0.02" damping="0.3" frictionloss="0.1"/></default>
<worldbody><body name="trunk" {}<geom/><site name="sensor" pos="0.1 0 0" euler="0 90 0"/>
  <body name="a" pos="0.1 0.2 0" euler="10 20 30"><geom/>
    <joint name="two_1" axis="0 1 1" pos="0.01 0.02 0.03" ref="25"/>
    <joint name="two_2" type="slide" axis="1 0 0" ref="0.1"/>
    <body name="b" pos="0 0 -0.2" zaxis="1 1 0"><geom density="3000"/><joint name="knee"/>
      <site name="tip" pos="0.05 0.02 -0.2"/><body name="c" pos="0.1 0 0"><geom/></body></body>
  </body></body></worldbody><sensor><gyro site="sensor"/></sensor>{}</mujoco>"""
FIXED, FREE = 'pos="0 0 1" euler="20 0 0">', "><freejoint/>"


@pytest.mark.parametrize("base", [FIXED, FREE])
def test_mass_matrix_bias_forces_and_sites(base, random):
    text = ROBOT.format(base, "")
    theirs, model = mujoco.MjModel.from_xml_string(text), Model.from_mjcf(text)
    data, dynamics = mujoco.MjData(theirs), Dynamics(model)
    q, v = random.normal(size=model.nq), random.normal(size=model.nv)
    data.qpos[:], to_theirs = q, np.eye(model.nv)
    if base == FREE:  # MuJoCo puts w first, and has the linear velocity along the world's axes.
        data.qpos[3:7] = q[[6, 3, 4, 5]] / np.linalg.norm(q[3:7])
        mujoco.mj_kinematics(theirs, data)
        to_theirs[:3, :3], v[:3] = data.xmat[1].reshape(3, 3), 0.0
    data.qvel[:] = v
    mujoco.mj_forward(theirs, data)
    H = np.zeros((model.nv, model.nv))
    for column, unit in zip(H, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(theirs, data, column, unit)
    dynamics.update(q, v)
    assert_allclose(dynamics.H, to_theirs.T @ H @ to_theirs, atol=1e-10)
    assert_allclose(dynamics.C @ v + dynamics.g, to_theirs.T @ data.qfrc_bias, atol=1e-10)
    tip = data.site("tip").xpos - (data.xpos[1] if base == FREE else 0.0)
    assert_allclose(dynamics.frame_pose(q, "tip")[:3, 3], to_theirs[:3, :3].T @ tip, atol=1e-12)


def test_the_starter_has_its_friction_and_its_imu(tmp_path):
    (path := tmp_path / "robot.xml").write_text(ROBOT.format(FREE, ""))
    assert main(["inspect", str(path), "--out", str(tmp_path / "p.yaml")]) == 0
    settings = read_settings(tmp_path / "p.yaml")[0]
    knee = settings.joints["knee"]
    assert (settings.base, settings.imu_frame) == ("imu", "sensor")
    assert (knee.armature, knee.viscous, knee.coulomb) == (0.02, 0.3, 0.1)
    estimator, still = Estimator(params=tmp_path / "p.yaml"), np.zeros(3)
    estimator.update(0.0, still, still, still, still, [0, 0, 9.81])
    plain = Dynamics(model := Model.from_mjcf(path))
    plain.update(model.neutral(), np.zeros(9))
    assert_allclose(estimator.dynamics.H, plain.H, atol=1e-12)  # Its rotors count once.


def test_an_equality_is_a_doubt_and_an_error_is_mujocos():
    with pytest.warns(ModelWarning, match="independent_joints"):
        Model.from_mjcf(ROBOT.format(FIXED, '<equality><weld body1="c"/></equality>'))
    with pytest.raises(ModelError, match=r"MuJoCo cannot compile.*nonsense"):
        Model.from_mjcf(ROBOT.format(FIXED, "<nonsense/>"))
