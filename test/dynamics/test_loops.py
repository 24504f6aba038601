"""Closed loops, against MuJoCo, Pinocchio's constrained dynamics and finite differences."""

import pickle

import numpy as np
import pytest
from linkages import BIPED, BIPED_LOOPS, FOUR_BAR, MECHANISMS, SWASH, simulated
from numpy.testing import assert_allclose
from oracles import PANDA, Pinocchio, pin

from coriolis_ros import Dynamics, Estimator, Model, ModelError, ModelWarning, MomentumObserver
from coriolis_ros._cli.main import main
from coriolis_ros._dynamics.calls import closed
from coriolis_ros._settings.parameter_file import read_settings

FORCE = np.array([8.0, -5.0, 12.0])


def mechanism(name, floating=False):
    if name == "biped":
        return Model.from_urdf(BIPED, floating, **BIPED_LOOPS), "left_foot"
    xml, names = MECHANISMS[name]
    return Model.from_mjcf(xml, floating, independent_joints=names), "tip"


def state_of(model, random):
    q = model.integrate(model.neutral(), random.uniform(0.0, 0.4, model.nv))
    return q, *random.normal(size=(2, model.nv))


@pytest.fixture
def four_bar(tmp_path):
    (tmp_path / "bar.xml").write_text(FOUR_BAR)
    return tmp_path / "bar.xml"


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize("name", [*MECHANISMS, "biped"])
def test_every_call_agrees_with_finite_differences(name, floating, random):
    model, link = mechanism(name, floating)
    dynamics, (q, v, a) = pickle.loads(pickle.dumps(Dynamics(model))), state_of(model, random)

    def rate(function, along=v):
        ends = (np.array(function(model.integrate(q, h * along))) for h in (3e-5, -3e-5))
        return (next(ends) - next(ends)) / 6e-5

    def mass_matrix(q):
        dynamics.update(q, v)
        return dynamics.H

    Hdot, Gamma = rate(mass_matrix), dynamics.christoffel(q)
    dynamics.update(q, v)
    assert_allclose(dynamics.Hdot, Hdot, atol=1e-6)
    assert_allclose(Gamma @ v, dynamics.C, atol=1e-9)
    assert_allclose(Gamma[:, -2:, -2:], Gamma[:, -2:, -2:].transpose(0, 2, 1), atol=1e-9)
    tau = dynamics.H @ a + dynamics.C @ v + dynamics.g
    assert_allclose(dynamics.inverse_dynamics(q, v, a), tau, atol=1e-8)
    assert_allclose(dynamics.forward_dynamics(q, v, tau), a, atol=1e-6)
    without_a = dynamics.regressor(q, 0 * v, v, 0 * a) @ model.inertial_parameters
    assert_allclose(without_a, dynamics.g, atol=1e-8)
    origin = rate(lambda q: dynamics.frame_pose(q, link, "world")[:3, 3])
    assert_allclose(dynamics.frame_jacobian(q, link, "world")[:3] @ v, origin, atol=1e-6)
    for axes in ("base", "world", "local"):
        J_dot = rate(lambda q, axes=axes: dynamics.frame_jacobian(q, link, axes))
        assert_allclose(dynamics.frame_jacobian_dot(q, v, link, axes), J_dot, atol=1e-5)
    mass = model.inertial_parameters[::10].sum()
    momentum = dynamics.centroidal_matrix(q)[:3] @ v
    assert_allclose(momentum, mass * rate(dynamics.center_of_mass), atol=1e-5)
    A_dot = rate(dynamics.centroidal_matrix)
    assert_allclose(dynamics.centroidal_matrix_dot(q, v), A_dot, atol=1e-5)
    with pytest.raises(NotImplementedError, match="finite differences"):
        dynamics.dtau_dq(q, v, a)


@pytest.mark.parametrize("floating", [False, True])
def test_against_pinocchios_constrained_dynamics(floating, random):
    model, _ = mechanism("biped", floating)
    dynamics, (q, v, tau) = Dynamics(model), state_of(model, random)
    oracle, at = Pinocchio(Model.from_urdf(BIPED, floating), BIPED), closed(dynamics._work, q, v)
    M, D, state = oracle.model, oracle.data, (oracle.q(at.x), oracle.v(at.x_dot))
    pins = []
    for loop in BIPED_LOOPS["loops"].values():
        a, b = (M.frames[M.getFrameId(link, pin.BODY)] for link in loop["links"])
        ends = a.parentJoint, a.placement, b.parentJoint, b.placement
        pins.append(pin.RigidConstraintModel(pin.ContactType.CONTACT_3D, M, *ends))
    rows = [oracle.ours.coordinate_names.index(name) for name in model.coordinate_names]
    forces, data = np.zeros(M.nv), [each.createData() for each in pins]
    forces[rows] = tau
    pin.initConstraintDynamics(M, D, pins, data)
    settings = pin.ProximalSettings(1e-12, 1e-6, 100)
    theirs = pin.constraintDynamics(M, D, *state, oracle.v(forces), pins, data, settings)
    ours = dynamics.forward_dynamics(q, v, tau)
    assert_allclose(ours, theirs[oracle.order][rows], rtol=1e-6, atol=1e-6)
    Y = dynamics.regressor(q, v, v, ours)
    assert_allclose(Y @ model.inertial_parameters, tau, atol=1e-7)


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_residual_in_mujoco_is_the_push_alone(name, tmp_path):
    xml, names = MECHANISMS[name]
    (tmp_path / "m.xml").write_text(xml)
    run = simulated(xml, names, FORCE)
    estimator = Estimator(tmp_path / "m.xml", independent_joints=names, gain=1000.0)
    residuals, dynamics = estimator.run(*run.log).residual, estimator.dynamics
    for k in (400, 650, 1100, 1499):
        q = run.log[1][k]
        assert_allclose(dynamics.frame_pose(q, "tip")[:3, 3], run.tips[k], atol=1e-4)
        push = (k > 800) * FORCE @ dynamics.frame_jacobian(q, "tip")[:3]
        assert_allclose(residuals[k], push, atol=0.03)


def test_a_rod_a_mimic_and_the_other_side_of_a_linkage(random):
    serial = [x.replace("knee_motor", "knee") for x in BIPED_LOOPS["independent_joints"]]
    pinned = Dynamics(Model.from_urdf(BIPED, **BIPED_LOOPS | {"independent_joints": serial}))
    length = np.linalg.norm(
        np.subtract(
            *(pinned.frame_pose(np.zeros(12), f"left_knee_{x}")[:3, 3] for x in ("rod", "pin"))
        )
    )
    rod = {"left_knee": {"links": ["left_knee_rod", "left_knee_pin"], "length": length}}
    free = [*serial, "left_knee_coupler"]
    joined = Dynamics(
        Model.from_urdf(BIPED, independent_joints=free, loops=BIPED_LOOPS["loops"] | rod)
    )
    q, v = random.uniform(0, 0.5, (2, 13))
    ours, theirs = (
        each.frame_jacobian_dot(q[:n], v[:n], "left_knee_crank")
        for each, n in ((joined, 13), (pinned, 12))
    )
    assert_allclose(ours[:, :12], theirs, atol=1e-8)

    tree = Dynamics(Model.from_urdf(PANDA))
    linkage = Dynamics(Model.from_urdf(PANDA, independent_joints=tree.model.joint_names))
    assert_allclose(linkage.christoffel(q[:8]), tree.christoffel(q[:8]), atol=1e-10)


def test_no_pose_depends_on_the_past_and_a_dead_point_is_an_error(random):
    model, _ = mechanism("four-bar")
    used, observer = Dynamics(model), MomentumObserver(model)
    for crank in random.uniform(-0.6, 1.6, 300):
        q = np.array([crank, 0.3])
        if crank > 0.72:
            with pytest.raises(ValueError, match=r"loop 'bar' cannot close.*\['crank'\]"):
                used.frame_pose(q, "tip")
        elif crank < 0.66:
            assert_allclose(
                used.frame_pose(q, "tip"), Dynamics(model).frame_pose(q, "tip"), atol=1e-9
            )
    with pytest.raises(ValueError, match="cannot close"):
        observer.update(0.0, [1.5, 0], [0, 0], [0, 0])


def test_a_reading_beyond_a_dead_point_costs_only_itself(four_bar):
    log = simulated(FOUR_BAR, ["crank", "slew"]).log
    estimator = Estimator(four_bar, independent_joints=["crank", "slew"])
    good = estimator.run(*log)
    log[1][500, 0] = 1.5
    result = estimator.run(*log)
    assert "'bar' cannot close" in estimator.faults["unsolved loop"]
    assert (result.valid[500], result.collision.any()) == (False, False)
    assert_allclose(result.residual[900:], good.residual[900:], atol=1e-6)


def test_the_keyframe_chooses_the_branch():
    other = FOUR_BAR.replace("</mujoco>", '<keyframe><key qpos="0 0 -.9 2"/></keyframe></mujoco>')
    models = (Model.from_mjcf(x, independent_joints=["crank", "slew"]) for x in (FOUR_BAR, other))
    usual, flipped = (Dynamics(each).frame_pose([0, 0], "tip")[:3, 3] for each in models)
    assert_allclose(usual, [0.3, 0.1, 0.6], atol=1e-9)
    assert flipped[0] < 0


def test_a_flat_parallelogram_opens_into_its_joints_ranges():
    """The reference pose is a dead point that the robot never takes, as on some bipeds."""
    link = '<geom type="capsule" size=".005" fromto="0 0 0 {} 0 0"/>'.format
    xml = f"""<mujoco><default><joint axis="0 1 0"/></default><worldbody>
    <body><joint name="crank" range="-140 -30"/>{link(0.05)}
      <body name="rod" pos=".05 0 0"><joint name="rod"/>{link(0.35)}</body></body>
    <body name="foot" pos=".35 0 0"><joint name="foot" range="-140 -30"/>{link(0.05)}</body>
    </worldbody>
    <equality><connect body1="rod" body2="foot" anchor=".35 0 0"/></equality></mujoco>"""
    dynamics = Dynamics(Model.from_mjcf(xml, independent_joints=["foot"]))
    for angle in (-2.4, -0.6, -1.5):
        assert_allclose(dynamics.frame_pose([angle], "rod")[:3, :3], np.eye(3), atol=1e-8)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["slew", "horn_a"], r"leaves the joints \[.*'horn_b'.*'roll'\] undetermined"),
        (["horn_a", "horn_b"], r"leaves the joints \['slew'\] undetermined"),
        (["slew", "horn_a", "horn_b", "roll"], "are not independent"),
        (["slew", "horn_a", "horn_c"], "Did you mean 'horn_"),
    ],
)
def test_a_wrong_list_is_refused(names, message):
    with pytest.raises(ModelError, match=message):
        Model.from_mjcf(SWASH, independent_joints=names)


def test_without_a_list_the_tree_is_open_and_inspect_proposes_one(four_bar, tmp_path):
    with pytest.warns(ModelWarning, match=r"Set 'independent_joints'.*\['slew', 'crank'\]"):
        assert Model.from_mjcf(FOUR_BAR).nv == 4
    assert main(["inspect", str(four_bar), "--out", str(tmp_path / "p.yaml")]) == 0
    assert read_settings(tmp_path / "p.yaml")[0].independent_joints == ("slew", "crank")
