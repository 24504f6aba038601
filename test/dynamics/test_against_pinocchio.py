"""Every robot of example-robot-data, and the paper's own checks."""

import numpy as np
import pytest
from oracles import GO2, PANDA, ROBOTS, TALOS, Pinocchio, pin, random_state, relative_error
from paper_checks import paper_errors

from coriolis_ros import Dynamics, Model, ModelError

URDFS = sorted(ROBOTS.rglob("*.urdf"))


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize("urdf", URDFS, ids=lambda path: path.stem)
def test_example_robots(urdf, floating, random):
    try:
        theirs = pin.buildModelFromUrdf(str(urdf))
    except ValueError:
        theirs = None
    if theirs is None or (theirs.nv == 0 and not floating):
        with pytest.raises(ModelError):
            Model.from_urdf(urdf, floating, mimic=False)
        return
    model = Model.from_urdf(urdf, floating, mimic=False)
    oracle, dynamics = Pinocchio(model, urdf), Dynamics(model)
    q, v = random_state(model, random)
    for output in (dynamics.H, dynamics.Hdot, dynamics.C, dynamics.g):
        output[:] = np.nan
    dynamics.update(q, v)
    Gamma = dynamics.christoffel(q, out=np.full((model.nv,) * 3, np.nan))
    C = oracle.C(q, v)
    assert relative_error(dynamics.H, oracle.H(q)) < 1e-10
    assert relative_error(dynamics.C, C) < 1e-10
    assert relative_error(dynamics.Hdot, C + C.T) < 1e-10
    assert relative_error(dynamics.g, oracle.g(q)) < 1e-10
    assert relative_error(Gamma, oracle.Gamma(q)) < 1e-10


@pytest.mark.parametrize("bodies", [10, 20, 30])
def test_the_papers_checks(bodies):
    rnea, own_skew, skew, symbols = paper_errors(bodies)
    assert rnea < (1.3e-11 if bodies == 10 else 1.4e-9)
    assert own_skew < 1.8e-12
    assert skew < 1.6e-11
    assert symbols < 1.6e-11


@pytest.mark.parametrize(
    ("urdf", "link"), [(PANDA, "panda_hand"), (GO2, "RL_foot"), (TALOS, "imu_link")]
)
@pytest.mark.parametrize("floating", [False, True])
def test_jacobian_inverse_dynamics_and_derivatives(urdf, link, floating, random):
    model = Model.from_urdf(urdf, floating, mimic=False)
    oracle, dynamics = Pinocchio(model, urdf), Dynamics(model)
    (q, v), a = random_state(model, random), random.normal(size=model.nv)
    _, by_v, _ = pin.computeRNEADerivatives(
        oracle.model, oracle.data, oracle.q(q), oracle.v(v), oracle.v(a)
    )
    assert relative_error(dynamics.dtau_dv(q, v), by_v[np.ix_(oracle.order, oracle.order)]) < 1e-10
    assert relative_error(dynamics.inverse_dynamics(q, v, a), oracle.rnea(q, v, a)) < 1e-10
    assert relative_error(dynamics.frame_jacobian(q, link), oracle.jacobian(q, link)) < 1e-10


def test_armature_and_gravity(random):
    model = Model.from_urdf(GO2, floating_base=True)
    oracle, armature = Pinocchio(model, GO2), random.uniform(0, 0.1, 12)
    oracle.model.armature = oracle.v(np.r_[np.zeros(6), armature])
    oracle.model.gravity.linear = np.array([1.0, -2.0, 3.0])
    dynamics = Dynamics(model, armature=armature)
    dynamics.gravity = [1, -2, 3]
    q, v = random_state(model, random)
    dynamics.update(q, v)
    assert relative_error(dynamics.H, oracle.H(q)) < 1e-12
    assert relative_error(dynamics.g, oracle.g(q)) < 1e-12
    assert relative_error(dynamics.inverse_dynamics(q, v, v), oracle.rnea(q, v, v)) < 1e-12
