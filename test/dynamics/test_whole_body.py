"""The terms of whole-body controllers, against Pinocchio and against finite differences."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import (
    PANDA,
    Pinocchio,
    every_example_urdf,
    example_model,
    pin,
    random_state,
    relative_error,
)
from reference import random_tree
from test_for_controllers import kinds

from coriolis_ros import Dynamics, Model


@pytest.mark.parametrize("floating", [False, True])
@every_example_urdf
def test_example_robots(urdf, floating, random):
    model = example_model(urdf, floating)
    oracle, dynamics = Pinocchio(model, urdf), Dynamics(model)
    q, v = random_state(model, random)
    a, link = random.normal(size=model.nv), model.body_names[-1]
    M, D, Q, V, order = oracle.model, oracle.data, oracle.q(q), oracle.v(v), oracle.order
    frame = M.getFrameId(link, pin.BODY)

    def check(ours, theirs):
        assert relative_error(ours, np.reshape(theirs, (-1, model.nv))[:, order]) < 1e-9

    for axes, theirs in (("world", pin.LOCAL_WORLD_ALIGNED), ("local", pin.LOCAL)):
        check(
            dynamics.frame_jacobian(q, link, axes), pin.computeFrameJacobian(M, D, Q, frame, theirs)
        )
        pin.computeJointJacobiansTimeVariation(M, D, Q, V)
        J_dot = pin.getFrameJacobianTimeVariation(M, D, frame, theirs)
        check(dynamics.frame_jacobian_dot(q, v, link, axes), J_dot)
    assert_allclose(dynamics.frame_pose(q, link, "world"), D.oMf[frame].homogeneous, atol=1e-10)
    slopes = np.atleast_2d(pin.computeRNEADerivatives(M, D, Q, V, oracle.v(a))[0])
    check(dynamics.dtau_dq(q, v, a), slopes[order])
    if model.inertial_parameters[::10].any():
        assert_allclose(dynamics.center_of_mass(q), pin.centerOfMass(M, D, Q), atol=1e-10)
        check(dynamics.centroidal_matrix(q), pin.computeCentroidalMap(M, D, Q))
        check(dynamics.centroidal_matrix_dot(q, v), pin.dccrba(M, D, Q, V))
    for step in (0.5 * v, 1e-4 * v, 0 * v):
        there = model.integrate(q, step)
        assert pin.isSameConfiguration(
            M, oracle.q(there), pin.integrate(M, Q, oracle.v(step)), 1e-9
        )
        assert_allclose(model.difference(q, there), step, atol=1e-12)


def assert_consistent(model, random):
    dynamics, (q, v), a = Dynamics(model), random_state(model, random), random.normal(size=model.nv)

    def rate(function, along):
        return (
            function(model.integrate(q, 1e-6 * along)) - function(model.integrate(q, -1e-6 * along))
        ) / 2e-6

    slopes = [rate(lambda q: dynamics.inverse_dynamics(q, v, a), x) for x in np.eye(model.nv)]
    assert_allclose(dynamics.dtau_dq(q, v, a), np.transpose(slopes), atol=1e-5)
    assert_allclose(
        dynamics.centroidal_matrix_dot(q, v), rate(dynamics.centroidal_matrix, v), atol=1e-6
    )
    momentum = model.inertial_parameters[::10].sum() * rate(dynamics.center_of_mass, v)
    assert_allclose(dynamics.centroidal_matrix(q)[:3] @ v, momentum, atol=1e-6)
    for axes in ("world", "local"):
        link = model.link_names[-1]
        J_dot = rate(lambda q, axes=axes, link=link: dynamics.frame_jacobian(q, link, axes), v)
        assert_allclose(dynamics.frame_jacobian_dot(q, v, link, axes), J_dot, atol=1e-6)
    assert_allclose(model.difference(q, model.integrate(q, 0.5 * v)), 0.5 * v, atol=1e-12)


@settings(max_examples=60)
@given(kinds, st.booleans(), st.integers(0, 1000))
def test_every_kind_of_joint(kinds, floating, seed):
    random = np.random.default_rng(seed)
    assert_consistent(random_tree(random, kinds).build(floating), random)


@pytest.mark.parametrize("floating", [False, True])
def test_mimic_joints(floating, random):
    assert_consistent(Model.from_urdf(PANDA, floating), random)


def test_lists_are_taken_and_bad_input_is_named():
    model = Model.from_urdf(PANDA, floating_base=True)
    dynamics, q, v = Dynamics(model), model.neutral().tolist(), [0] * model.nv
    assert_allclose(model.difference(q, model.integrate(q, v)), 0)
    assert dynamics.centroidal_matrix_dot(q, v).shape == (6, model.nv)
    for call, message in [
        (lambda: dynamics.frame_jacobian(q, "panda_hand", "wrld"), "Did you mean 'world'"),
        (lambda: dynamics.frame_pose(q, "panda_hand", "local"), "Valid names: base, world."),
        (lambda: dynamics.dtau_dq(q, v, v[1:]), "a must have the shape"),
        (lambda: dynamics.center_of_mass(np.zeros(model.nq)), "zero quaternion"),
        (lambda: model.integrate(np.zeros(model.nq), v), "zero quaternion"),
        (lambda: model.difference(q, [np.nan] * model.nq), r"q1\[0\] is nan"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_example_keeps_the_centre_of_mass_on_its_target():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/whole_body.py"))
    assert example["tracking_errors"](2.0).max() < 0.003
