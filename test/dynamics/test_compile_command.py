"""`coriolis compile` leaves nothing to compile."""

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
