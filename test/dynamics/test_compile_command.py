"""`coriolis compile` leaves nothing to compile."""

import os
import subprocess
import sys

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
