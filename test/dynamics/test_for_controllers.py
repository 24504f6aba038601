"""The regressor, forward dynamics and the Jacobian's rate."""

import copy
import runpy
import weakref
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    GO2,
    PANDA,
    UR5,
    Pinocchio,
    every_example_urdf,
    example_model,
    pin,
    random_state,
    relative_error,
)
from reference import KINDS, moved_along, random_tree

from coriolis_ros import Dynamics, Estimator, Model, ModelBuilder

MIMICS = {0: ("joint4", -2.0, 0.1), 4: ("joint2", 0.5, -0.3), 5: ("joint1", 3.0, 0.2)}
kinds = st.lists(st.sampled_from(KINDS), min_size=1, max_size=9).filter(
    lambda drawn: set(drawn) != {"fixed"}
)


def jacobian_rate(dynamics, q, v, link, step=1e-6):
    after, before = (moved_along(dynamics.model, q, v, time) for time in (step, -step))
    change = dynamics.frame_jacobian(after, link) - dynamics.frame_jacobian(before, link)
    return change / (2 * step)


def assert_consistent(model, random, links):
    """With Algorithm 1, inverse dynamics and finite differences."""
    (q, v), (v_ref, a) = random_state(model, random), random.normal(size=(2, model.nv))
    dynamics = Dynamics(model, gravity=(1, -2, -9), armature=[0] * len(model.joint_names))
    Y = dynamics.regressor(q, v, v_ref, a)
    dynamics.update(q, v)
    assert Y.shape == (model.nv, 10 * len(model.body_names))
    wanted = dynamics.H @ a + dynamics.C @ v_ref + dynamics.g
    assert relative_error(Y @ model.inertial_parameters, wanted) < 1e-10
    for link in links:
        J_dot = dynamics.frame_jacobian_dot(q, v, link)
        assert np.abs(J_dot - jacobian_rate(dynamics, q, v, link)).max() < 1e-6

    geared = Dynamics(model, armature=[0.01] * len(model.joint_names))
    geared.update(q, v)
    H = geared.H.copy()
    if np.linalg.cond(H) < 1e9 and np.linalg.eigvalsh(H)[0] > 0:
        tau = geared.inverse_dynamics(q, v, a)
        assert relative_error(geared.forward_dynamics(q, v, tau), a) < 1e-6
        geared.forward_dynamics(model.neutral(), v, tau)
        assert (geared.H == H).all()


@settings(max_examples=100)
@given(kinds, st.booleans(), st.integers(0, 1000))
def test_every_kind_of_joint(kinds, floating, seed):
    random = np.random.default_rng(seed)
    model = random_tree(random, kinds).build(floating)
    assert_consistent(model, random, model.link_names)


@pytest.mark.parametrize("floating", [False, True])
def test_mimic_joints(floating, random):
    model = random_tree(random, ["revolute", "prismatic", "helical"] * 2, MIMICS).build(floating)
    assert len(model.body_names) == 6 + floating
    assert_consistent(model, random, model.link_names)


@pytest.mark.parametrize("floating", [False, True])
@every_example_urdf
def test_example_robots(urdf, floating, random):
    model = example_model(urdf, floating)
    oracle, dynamics = Pinocchio(model, urdf), Dynamics(model)
    M, D, link = oracle.model, oracle.data, model.body_names[-1]
    (q, v), a = random_state(model, random), random.normal(size=model.nv)
    state = oracle.q(q), oracle.v(v), oracle.v(a)
    assert_consistent(model, random, [link])

    bodies = [M.frames[M.getFrameId(name, pin.BODY)].parentJoint for name in model.body_names]
    parameters = np.concatenate([M.inertias[body].toDynamicParameters() for body in bodies])
    assert relative_error(model.inertial_parameters, parameters) < 1e-10
    Y = pin.computeJointTorqueRegressor(M, D, *state).reshape(model.nv, -1, 10)
    Y = Y[oracle.order][:, np.subtract(bodies, 1)].reshape(model.nv, -1)
    assert relative_error(dynamics.regressor(q, v, v, a), Y) < 1e-10

    H = oracle.H(q)
    if np.linalg.cond(H) < 1e9 and np.linalg.eigvalsh(H)[0] > 0:
        accelerations = pin.aba(M, D, *state)[oracle.order]
        assert relative_error(dynamics.forward_dynamics(q, v, a), accelerations) < 1e-7
    if not model.floating_base:
        frame = M.getFrameId(link, pin.BODY)
        J_dot = pin.frameJacobianTimeVariation(M, D, *state[:2], frame, pin.LOCAL_WORLD_ALIGNED)
        J_dot = J_dot.reshape(6, -1)[:, oracle.order]
        assert relative_error(dynamics.frame_jacobian_dot(q, v, link), J_dot) < 1e-10


def test_forward_dynamics_follows_a_change_of_gravity():
    dynamics = Dynamics(Model.from_urdf(GO2, True))
    q, rest = dynamics.model.neutral().tolist(), [0] * 18
    assert dynamics.forward_dynamics(q, rest, rest)[2] == pytest.approx(-9.81)
    dynamics.gravity = 0, 0, -1.62
    assert dynamics.forward_dynamics(q, rest, rest) == pytest.approx([0, 0, -1.62] + [0] * 15)


def test_an_estimators_dynamics_follow_its_payload(random):
    estimator = Estimator(UR5)
    dynamics, (q, v, a) = estimator.dynamics, random.normal(size=(3, 6))
    dynamics.dtau_dv(q, v)
    estimator.set(payload={"link": "tool0", "mass": 3.0})
    dynamics.update(q, v)
    tau = dynamics.H @ a + dynamics.C @ v + dynamics.g
    assert dynamics.regressor(q, v, v, a) @ dynamics.model.inertial_parameters == pytest.approx(tau)
    assert dynamics.forward_dynamics(q, v, tau) == pytest.approx(a)
    assert dynamics.dtau_dv(q, v) == pytest.approx(2 * dynamics.C)


def test_a_jacobian_is_the_callers_alone():
    dynamics = Dynamics(Model.from_urdf(GO2, True))
    J = dynamics.frame_jacobian(dynamics.model.neutral(), "FL_foot")
    kept = weakref.ref(J)
    assert (J.flags.owndata, J.flags.carray, J.dtype, J.shape) == (True, True, float, (6, 18))
    del J
    assert kept() is None


def test_a_joint_that_moves_no_mass_has_no_acceleration():
    builder = ModelBuilder()
    builder.add_link("base")
    builder.add_link("tip", mass=1.0, com=(0, 0, 0.3))
    builder.add_joint("spin", "revolute", "base", "tip", rpy=(0.3, 0.2, 0), axis=(0, 0, 1))
    builder.add_link("arm", mass=1.0, com=(1, 0, 0))
    builder.add_joint("swing", "revolute", "base", "arm", axis=(0, 0, 1))
    with pytest.raises(ValueError, match="moves no mass"):
        Dynamics(builder.build()).forward_dynamics([0.4, 0], [0, 0], [1, 1])


@pytest.mark.parametrize("bad", [np.full(18, np.nan), np.zeros(17)])
def test_a_bad_argument_is_named(bad):
    dynamics = Dynamics(Model.from_urdf(GO2, True))
    q, v = dynamics.model.neutral(), np.zeros(18)
    for name, call in {
        "v_ref": lambda: dynamics.regressor(q, v, bad, v),
        "a_ref": lambda: dynamics.regressor(q, v, v, bad),
        "tau": lambda: dynamics.forward_dynamics(q, v, bad),
        "v": lambda: dynamics.frame_jacobian_dot(q, bad, "FL_foot"),
        "q contains a zero": lambda: dynamics.forward_dynamics(0 * q, v, v),
        "There is no link": lambda: dynamics.frame_jacobian_dot(q, v, "foot"),
    }.items():
        with pytest.raises(ValueError, match=f"^{name}"):
            call()


@pytest.mark.parametrize("mimic", [False, True])
def test_hdot_is_right_whenever_it_is_first_read(mimic, random):
    model = Model.from_urdf(PANDA, mimic=mimic)
    assert not Dynamics(model).Hdot.any()
    dynamics, (q, v) = Dynamics(model), random_state(model, random)
    dynamics.update(q, v)
    wanted = dynamics.C + dynamics.C.T
    dynamics.C[:] = q[:] = 0.0
    dynamics.frame_jacobian(q, "panda_hand")
    assert relative_error(copy.deepcopy(dynamics).Hdot, wanted) < 1e-12
    kept = dynamics.Hdot
    dynamics.update(q, v)
    assert relative_error(kept, dynamics.C + dynamics.C.T) < 1e-12


def test_the_adaptive_example_tracks_five_times_better():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/adaptive_control.py"))
    assert example["tracking_error"](adapts=True) < example["tracking_error"](adapts=False) / 5
