"""One list of identities, over random trees of every kind of joint."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from paper_checks import symbolic_christoffel
from reference import KINDS, jacobian_sums, moved_along, random_tree, simple_factor

import coriolis_ros
from coriolis_ros import Dynamics, ModelBuilder, center_of_mass_coordinates, change_coordinates

trees = st.tuples(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=9).filter(lambda k: set(k) != {"fixed"}),
    st.booleans(),
    st.integers(0, 1000),
)


def draw(tree):
    kinds, floating, seed = tree
    random = np.random.default_rng(seed)
    model = random_tree(random, kinds).build(floating)
    return model, random.uniform(-2, 2, model.nq), random.uniform(-2, 2, model.nv)


def close(ours, theirs, tolerance=1e-11):
    assert_allclose(ours, theirs, rtol=0, atol=tolerance * max(np.abs(theirs).max(), 1))


def mass_matrix_rate(model, q, v, step=1e-6):
    dynamics, ends = Dynamics(model), []
    for time in (step, -step):
        dynamics.update(moved_along(model, q, v, time), v)
        ends.append(dynamics.H.copy())
    return (ends[0] - ends[1]) / (2 * step)


@settings(max_examples=150)
@given(trees)
def test_both_algorithms_equal_the_jacobian_sums(tree):
    """Universal and planar joints are chains in the kernels, and have moving axes in the sums."""
    model, q, v = draw(tree)
    H, C, g, links = jacobian_sums(model, q, v)
    dynamics = Dynamics(model)
    for output in (dynamics.H, dynamics.Hdot, dynamics.C, dynamics.g):
        output[:] = np.nan
    dynamics.update(q, v)
    close(dynamics.H, H)
    close(dynamics.C, C)
    close(dynamics.g, g)
    close(dynamics.Hdot, mass_matrix_rate(model, q, v), 1e-6)
    guarded = np.full(model.nv**3 + 16, np.nan)
    close(dynamics.christoffel(q, out=guarded[8:-8].reshape((model.nv,) * 3)) @ v, C)
    assert np.isnan(guarded[:8]).all()
    assert np.isnan(guarded[-8:]).all()
    close(dynamics.dH_dq(q) @ v, C + C.T)

    base = links[model.base_link][0]
    for link, (T, J) in links.items():
        close(dynamics.frame_pose(q, link), np.linalg.inv(base) @ T)
        to_base = np.kron(np.eye(2), base[:3, :3].T @ T[:3, :3])
        close(dynamics.frame_jacobian(q, link), to_base @ np.roll(J, 3, axis=0))


@settings(max_examples=50)
@given(trees)
def test_the_simple_factorization_is_admissible(tree):
    model, q, v = draw(tree)
    simple, default = Dynamics(model, factorization="simple"), Dynamics(model)
    simple.update(q, v)
    default.update(q, v)
    close(simple.C, jacobian_sums(model, q, v, simple_factor)[1])
    close(simple.C @ v, default.C @ v)
    close(simple.C + simple.C.T, mass_matrix_rate(model, q, v), 1e-6)


def test_only_the_default_factorization_is_christoffel_consistent(random):
    model = coriolis_ros.serial_chain(5)
    q, v = random.normal(size=(2, 5))
    dH = np.stack([mass_matrix_rate(model, q, unit) for unit in np.eye(5)], axis=-1)
    consistent = 0.5 * (dH + dH.transpose(0, 2, 1) - dH.transpose(2, 0, 1)) @ v
    errors = {}
    for factorization in ("christoffel", "simple"):
        dynamics = Dynamics(model, factorization=factorization)
        dynamics.update(q, v)
        errors[factorization] = np.abs(dynamics.C - consistent).max()
    assert errors["christoffel"] < 1e-8
    assert errors["simple"] > 1e-3


def test_gamma_is_symmetric_except_within_the_base(random):
    model = coriolis_ros.biped(6)
    Gamma = Dynamics(model).christoffel(random.normal(size=model.nq))
    asymmetry = np.abs(Gamma - Gamma.transpose(0, 2, 1))
    assert asymmetry[:, :, 6:].max() < 1e-13
    assert asymmetry[:, :6, :6].max() > 0.1


def test_gamma_equals_sympys_partial_derivatives(random):
    model, q = coriolis_ros.binary_tree(4), random.normal(size=4)
    angles, Gamma = symbolic_christoffel(model)
    at = dict(zip(angles, map(sympy.Float, q), strict=True))
    numeric = np.vectorize(lambda entry: float(entry.xreplace(at)))(np.array(Gamma))
    close(Dynamics(model).christoffel(q), numeric)


def test_symbols_of_the_second_kind_give_the_free_acceleration(random):
    model = coriolis_ros.quadruped(4)
    dynamics, q, v = Dynamics(model), random.normal(size=model.nq), random.normal(size=model.nv)
    H, C, _, _ = jacobian_sums(model, q, v)
    close(dynamics.christoffel_second_kind(q) @ v @ v, np.linalg.solve(H, C @ v))


def test_christoffel_consistency_survives_a_change_of_coordinates(random):
    """Theorem 1, for q = M u + sin(u)."""
    dynamics = Dynamics(coriolis_ros.binary_tree(5))
    M, (u, rate, tau) = random.normal(size=(5, 5)), random.normal(size=(3, 5))

    def terms(u):
        A, Adot = M + np.diag(np.cos(u)), np.diag(-np.sin(u) * rate)
        dynamics.update(M @ u + np.sin(u), A @ rate)
        return change_coordinates(dynamics, A, Adot, tau), A

    dH = np.stack([terms(u + d)[0].H - terms(u - d)[0].H for d in 1e-6 * np.eye(5)], -1) / 2e-6
    new, A = terms(u)
    close(new.C, 0.5 * (dH + dH.transpose(0, 2, 1) - dH.transpose(2, 0, 1)) @ rate, 1e-7)
    close(new.Hdot, dH @ rate, 1e-7)
    close(rate @ new.tau, (A @ rate) @ tau)  # Power does not depend on coordinates.
    close(rate @ new.g, (A @ rate) @ dynamics.g)


def test_centre_of_mass_coordinates_are_block_diagonal(random):
    model = coriolis_ros.quadruped(12)
    dynamics, q, v = Dynamics(model), random.normal(size=model.nq), random.normal(size=model.nv)
    new = change_coordinates(dynamics, *center_of_mass_coordinates(dynamics, q, v))
    close(new.H[:3], model.mass * np.eye(3, model.nv))
    close(new.C[:3], 0)
    close(new.C[:, :3], 0)
    close(new.g, np.r_[0, 0, 9.81 * model.mass, np.zeros(model.nv - 3)])


@pytest.mark.parametrize("floating", [False, True])
@pytest.mark.parametrize("factorization", ["christoffel", "simple"])
def test_mimic_chains_in_any_order(floating, factorization, random):
    mimics = {0: ("joint4", -2.0, 0.1), 4: ("joint2", 0.5, -0.3), 5: ("joint1", 3.0, 0.2)}
    builder = random_tree(random, ["revolute", "prismatic", "helical"] * 2, mimics)
    model, free = builder.build(floating), builder.build(floating, mimic=False)
    assert sorted(model.joint_names) == ["joint1", "joint2", "joint3"]
    relation = {"joint0": ("joint2", -1.0, 0.7), "joint4": mimics[4], "joint5": mimics[5]}
    A, offset = np.zeros((free.nv, model.nv)), np.zeros(free.nv)
    for row, name in enumerate(free.coordinate_names):
        leader, multiplier, offset[row] = relation.get(name, (name, 1.0, 0.0))
        A[row, model.coordinate_names.index(leader)] = multiplier
    q, v = random.normal(size=model.nq), random.normal(size=model.nv)
    q_free = np.r_[q[: 7 * floating], (A @ q[floating:] + offset)[6 * floating :]]

    ours, full = (Dynamics(each, factorization=factorization) for each in (model, free))
    ours.update(q, v)
    full.update(q_free, A @ v)
    expected = change_coordinates(full, A, 0 * A)
    for name in ("H", "Hdot", "C", "g"):
        close(getattr(ours, name), getattr(expected, name))
    Gamma = np.einsum("abc,ai,bj,ck->ijk", full.christoffel(q_free), A, A, A)
    ours.christoffel(-q)
    close(ours.christoffel(q, out=np.full(Gamma.shape, np.nan)), Gamma)
    close(ours.frame_jacobian(q, "link6"), full.frame_jacobian(q_free, "link6") @ A)
    H, C = ours.trajectory([q], [v])
    close(H[0], expected.H)
    close(C[0], expected.C)


@pytest.mark.parametrize("mount", ["floating", "planar", "prismatic", "fixed"])
def test_digits_survive_far_from_the_origin(mount):
    results = []
    for distance in (0.0, 1e6):
        random = np.random.default_rng(1)
        builder = random_tree(random, ["revolute"] * 6)
        builder.add_link("world")
        builder.add_joint("mount", mount, "world", "link0", xyz=(distance,) * 3, axis=(0, 0, 1))
        model = builder.build()
        dynamics, q, v = Dynamics(model), random.normal(size=model.nq), random.normal(size=model.nv)
        q[: {"floating": 3, "planar": 2, "prismatic": 1, "fixed": 0}[mount]] = distance
        dynamics.update(q, v)
        results.append((dynamics.H, dynamics.C, dynamics.g, dynamics.christoffel(q)))
    for near, far in zip(*results, strict=True):
        close(far, near, 1e-14)


def test_a_pendulum_at_any_angle():
    builder = ModelBuilder()
    builder.add_link("ceiling")
    builder.add_link("bob", 1.0, (1, 0, 0))
    builder.add_joint("pivot", "continuous", "ceiling", "bob", axis=(0, 1, 0))
    dynamics = Dynamics(builder.build(), gravity=(1, 0, -1))
    for angle in np.r_[
        np.linspace(-7, 7, 1001), np.geomspace(10, 1e15, 200), -np.pi * np.arange(50)
    ]:
        dynamics.update([angle], [0])
        assert abs(dynamics.g[0] - (np.sin(angle) - np.cos(angle))) < 1e-15
