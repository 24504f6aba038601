"""`coriolis compile` leaves nothing to compile."""

import os
import subprocess
import sys
from pathlib import Path

import coriolis_ros
from coriolis_ros._cli.compile import kernels
from coriolis_ros._cli.main import main
from coriolis_ros._dynamics.christoffel import algorithm_2
from coriolis_ros._pipeline.flow import take_batch


def test_a_later_process_finds_every_kernel_in_the_cache():
    assert {algorithm_2, take_batch} <= set(kernels())
    assert main(["compile"]) == 0
    later = """from coriolis_ros._cli.compile import kernels
assert not any(each.compiled.stats.cache_misses for each in kernels())"""
    subprocess.run([sys.executable, "-c", later], check=True, timeout=300)


def test_an_empty_cache_is_filled_on_two_cores(tmp_path):
    """`algorithm_1` calls a stage, so a worker compiles it, and this process only loads it."""
    first = """import coriolis_ros as c
from coriolis_ros._compiler import workers
from coriolis_ros._dynamics.coriolis import algorithm_1
workers._cores = lambda: 2
dynamics = c.Dynamics(model := c.quadruped(12))
dynamics.update(model.neutral(), [0] * model.nv)
assert abs(dynamics.H[0, 0] - model.mass) < 1e-9
assert not algorithm_1.compiled.stats.cache_misses"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", first], env=environment, check=True, timeout=300)


def test_nowhere_to_write_the_cache(tmp_path):
    """Permissions do not stop root, so files stand where the folders would have to be."""
    package = Path(coriolis_ros.__file__).parent
    for source in package.rglob("*.py"):
        copy = tmp_path / source.relative_to(package.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(source.read_bytes())
        (copy.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "scipy.py").write_text("raise ImportError")
    first = """import coriolis_ros as c
dynamics = c.Dynamics(model := c.quadruped(12))
dynamics.update(model.neutral(), [0] * model.nv)
assert abs(dynamics.H[0, 0] - model.mass) < 1e-9"""
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    options = {"cwd": tmp_path, "env": os.environ | home, "capture_output": True, "text": True}
    done = subprocess.run([sys.executable, "-c", first], timeout=300, check=True, **options)
    assert "Set NUMBA_CACHE_DIR" in done.stderr
