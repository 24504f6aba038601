"""What the Python classes accept, refuse and promise."""

import copy
import os
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import coriolis_ros
from coriolis_ros import Dynamics, ModelError, MomentumObserver
from coriolis_ros._model.doubts import doubts


@pytest.fixture
def dynamics():
    return Dynamics(coriolis_ros.serial_chain(3))


def read_only(array):
    array.setflags(write=False)
    return array


@pytest.mark.parametrize(
    "q",
    [
        [1, 2, 3],
        (1.0, 2.0, 3.0),
        np.array([1, 2, 3]),
        np.array([1, 2, 3], np.float32),
        np.array([1, 2, 3], ">f8"),
        np.array([1.0, 0, 2, 0, 3])[::2],
        read_only(np.array([1.0, 2, 3])),
    ],
)
def test_any_array_of_numbers_is_accepted(dynamics, q):
    plain = np.array([1.0, 2.0, 3.0])
    dynamics.update(plain, plain)
    C, Gamma = dynamics.C.copy(), dynamics.christoffel(plain)
    dynamics.update(0 * plain, plain)
    dynamics.update(q, q)
    assert_array_equal(dynamics.C, C)
    assert_array_equal(dynamics.christoffel(q, out=np.empty((3, 3, 3))), Gamma)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.zeros(2), r"shape \(3,\), not \(2,\)"),
        (np.zeros(4), "shape"),
        (np.zeros((3, 1)), "shape"),
        (1.0, "shape"),
        ([], "shape"),
        (None, "shape"),
        (np.array([0, np.nan, 0]), r"\[1\] is nan"),
        (np.array([0, 0, np.inf]), "inf"),
        (np.array([1e200, 0, 0]), "below"),
        (np.ones(3) * 1j, "real numbers"),
        (["a", "b", "c"], "real numbers"),
        (np.ma.array([1.0, 2, 3], mask=[0, 1, 0]), "masked"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(dynamics, bad, message):
    good = np.ones(3)
    dynamics.update(good, good)
    H = dynamics.H.copy()
    for call in (
        lambda: dynamics.update(bad, good),
        lambda: dynamics.update(2 * good, bad),
        lambda: dynamics.christoffel(bad, out=np.empty((3, 3, 3))),
        lambda: MomentumObserver(dynamics.model).update(0, good, good, bad),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert_array_equal(dynamics.H, H)


@pytest.mark.parametrize(
    "out",
    [
        np.empty((3, 3, 2)),
        np.empty((3, 3, 3), np.float32),
        np.empty((3, 3, 3)).T,
        [],
        read_only(np.empty((3, 3, 3))),
    ],
)
def test_a_bad_out_is_refused(dynamics, out):
    with pytest.raises(ValueError, match="out must be"):
        dynamics.christoffel(np.zeros(3), out=out)


def test_quaternions_are_normalised_and_a_zero_one_refused():
    model = coriolis_ros.biped(2)
    dynamics, q, v = Dynamics(model), np.r_[0, 0, 0, 0.6, 0, 0, 0.8, 1, 1], np.ones(8)
    dynamics.update(q, v)
    g = dynamics.g.copy()
    dynamics.update(q * np.r_[np.full(7, 5), 1, 1], v)
    assert_allclose(dynamics.g, g, atol=1e-13)
    with pytest.raises(ValueError, match="zero quaternion"):
        dynamics.update(0 * q, v)
    with pytest.raises(ValueError, match=r"q\[1\] contains a zero quaternion"):
        dynamics.trajectory([q, 0 * q], [v, v])


def test_update_works_in_place_and_other_methods_leave_its_results(dynamics):
    q, out, H = np.ones(3), np.empty((3, 3, 3)), dynamics.H
    dynamics.update(q, q)
    before = H.copy()
    assert dynamics.christoffel(2 * q, out=out) is out
    dynamics.inverse_dynamics(2 * q, q, q)
    dynamics.christoffel_second_kind(2 * q)
    dynamics.dtau_dv(2 * q, q)
    assert dynamics.H is H
    assert_array_equal(H, before)


def test_no_array_is_allocated_per_call():
    model = coriolis_ros.quadruped(40)
    dynamics, q, v = Dynamics(model), model.neutral(), np.ones(model.nv)
    out = dynamics.christoffel(q)
    dynamics.update(q, v)
    dynamics.christoffel(q, out)
    tracemalloc.start()
    dynamics.update(q, v)
    dynamics.christoffel(q, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q.nbytes


def test_a_trajectory_equals_single_updates(random):
    model = coriolis_ros.biped(5)
    dynamics = Dynamics(model, armature=np.arange(5))
    q, v = random.normal(size=(1001, model.nq)), random.normal(size=(1001, model.nv))
    H, C = dynamics.trajectory(q, v)
    for state in range(0, 1001, 50):
        dynamics.update(q[state], v[state])
        assert_allclose(H[state], dynamics.H, atol=1e-13)
        assert_allclose(C[state], dynamics.C, atol=1e-13)
    assert dynamics.trajectory(q[:0], v[:0])[0].shape == (0, model.nv, model.nv)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d))])
def test_a_copy_keeps_working(duplicate):
    original = Dynamics(coriolis_ros.serial_chain(3), gravity=(1, 2, 3), armature=(1, 1, 1))
    twin = duplicate(original)
    for each in (original, twin):
        each.update([1, 2, 3], [4, 5, 6])
    assert_array_equal(twin.H, original.H)
    assert_array_equal(twin.g, original.g)


def test_a_gamma_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("coriolis_ros._api.checks._free_memory", lambda: 10**9)
    with pytest.raises(MemoryError, match=r"\(500, 500, 500\) takes 1.0 GB"):
        Dynamics(coriolis_ros.binary_tree(500)).christoffel(np.zeros(500))


def test_a_bad_name_lists_the_good_ones(dynamics):
    with pytest.raises(ModelError, match=r"'lnk2'.*Did you mean 'link2'.*link0, link1"):
        dynamics.frame_jacobian(np.zeros(3), "lnk2")


@pytest.mark.parametrize(
    ("family", "nv", "depth"),
    [("serial_chain", 20, 20), ("binary_tree", 20, 5), ("biped", 26, 16), ("quadruped", 26, 11)],
)
def test_the_papers_families(family, nv, depth):
    model = getattr(coriolis_ros, family)(20)
    assert (model.nv, len(model.joint_names), doubts(model._tree)) == (nv, 20, [])
    assert max(len(model._tree.ancestors(body)) for body in range(nv)) == depth


def test_the_library_needs_only_its_own_dependencies(tmp_path):
    """Beside an old `coverage`, which lacks what some Numba releases expect of it."""
    (tmp_path / "coverage.py").write_text("__version__ = '6.2'")
    code = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "rclpy", "mujoco", "matplotlib", "rosbags"]))
import coriolis_ros as c
print(c.MomentumObserver(c.serial_chain(2)).update(0, [0, 0], [0, 0], [0, 0]))
import coverage
print(coverage.__version__)
from coriolis_ros._cli.main import main
sys.exit(main(["demo"]))
"""
    path = os.pathsep.join([str(tmp_path), *filter(None, [os.getenv("PYTHONPATH")])])
    environment = {**os.environ, "PYTHONPATH": path}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.stdout.split("\n")[:2] == ["[0. 0.]", "6.2"]
    assert "pip install '.[ros,sim]'" in done.stderr
    assert "Traceback" not in done.stderr
