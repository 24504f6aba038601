"""An export means the same to Pinocchio and to MuJoCo as its description means to us."""

import mujoco
import numpy as np
import pytest
from linkages import SWASH
from numpy.testing import assert_allclose
from oracles import Pinocchio
from recordings import parameter_file

from coriolis_ros import Dynamics, Model, ModelWarning
from coriolis_ros._cli.main import main
from coriolis_ros._model.reading import read_description

ARM = """<mujoco><worldbody><body><joint name="a" axis="0 1 0"/><geom size=".05" pos=".2 0 0"/>
<body pos=".4 0 0"><joint name="b" type="slide"/><geom size=".05"/><site name="tip" pos=".1 0 0"/>
{}</body></body></worldbody>{}</mujoco>"""


@pytest.mark.parametrize("xml", [ARM.format("", ""), SWASH], ids=["arm", "swash plate"])
def test_both_load_it_with_our_mass_matrix_and_free_joints(xml, tmp_path, random, capsys):
    (tmp_path / "r.xml").write_text(xml)
    settings = {"urdf": str(tmp_path / "r.xml"), "payload.link": "tip", "payload.mass": 2.0}
    if xml == SWASH:
        settings["independent_joints"] = ["slew", "horn_a", "horn_b"]
    file, urdf = parameter_file(tmp_path / "p.yaml", settings), tmp_path / "r.urdf"
    assert main(["export", "--params", str(file), "--out", str(urdf)]) == 0
    assert ("URDF cannot hold the loops" in capsys.readouterr().err) == (xml == SWASH)

    model, theirs = Model.from_urdf(urdf), mujoco.MjModel.from_xml_path(str(urdf))
    source = Model.from_mjcf(xml)
    assert (model.nv, model.mass) == (source.nv, pytest.approx(source.mass + 2.0))
    dynamics, oracle, data = Dynamics(model), Pinocchio(model, urdf), mujoco.MjData(theirs)
    order = [theirs.joint(name).id for name in model.joint_names]
    data.qpos[order] = q = random.normal(size=model.nq)
    mujoco.mj_forward(theirs, data)
    dynamics.update(q, q)
    product = np.zeros(model.nv)
    mujoco.mj_mulM(theirs, data, product, data.qpos)
    assert_allclose(product[order], dynamics.H @ q, atol=1e-5)
    assert_allclose(oracle.H(q), dynamics.H, atol=1e-10)
    assert (oracle.model.upperPositionLimit >= 1).all()
    assert (oracle.model.velocityLimit > 0).all()


def test_a_missing_mesh_in_a_contact_pair(tmp_path):
    rest = """<asset><mesh name="m" file="lost.stl" scale=".001 .001 .001"/></asset>
    <contact><pair geom1="look" geom2="ball"/></contact>"""
    geoms = '<geom name="look" type="mesh" mesh="m" mass="0"/><geom name="ball" size=".01"/>'
    (tmp_path / "r.xml").write_text(ARM.format(geoms, rest))
    assert len(read_description(tmp_path / "r.xml").links["body2"].shapes) == 2


@pytest.mark.skipif(not hasattr(mujoco.MjModel, "actuator_ctrladr"), reason="Needs MuJoCo's <pid>.")
def test_effort_limits_after_an_actuator_with_several_inputs():
    drives = """<actuator><pid joint="a" kp="1" kv="1" forcerange="-8 8"/>
    <motor joint="b" ctrlrange="-3 3"/></actuator>"""
    joints = read_description(ARM.format("", drives), mjcf_text=True).joints
    assert [joints[name].drive.effort_limit for name in "ab"] == [8, 3]


@pytest.mark.parametrize("tag", ["loop", "coupling", "drake:ball_constraint", "linear_bushing_rpy"])
def test_a_tag_that_is_not_read_is_warned_of(tag):
    urdf = f"""<robot xmlns:drake="drake"><link name="a"/><link name="b"/><{tag}/>
    <joint name="j" type="continuous"><parent link="a"/><child link="b"/></joint></robot>"""
    with pytest.warns(ModelWarning, match=f"<{tag}>.*is not read"):
        Model.from_urdf(urdf)
