import platform
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

sys.path.insert(0, str(Path(__file__).with_name("support")))
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a whole log takes minutes.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

HARDWARE_LOGS = Path(__file__).resolve().parents[2] / "shared" / "data"
HAS_ROS = find_spec("rclpy") is not None
# Where the ROS 2 wheels exist, the node's tests are collected regardless, and fail without rclpy.
collect_ignore_glob = [] if HAS_ROS or platform.machine() == "x86_64" else ["ros/*"]


def pytest_report_header():
    if collect_ignore_glob:
        return "The node's tests are left out: no ROS 2 is sourced, and its wheels are x86-64 only."
    return None


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def hardware_logs():
    if not HARDWARE_LOGS.is_dir():
        pytest.skip("The hardware logs are not in ../shared/data; see docs/performance.md.")
    return HARDWARE_LOGS


@pytest.fixture
def rig():
    from rig import open_rig

    with open_rig() as opened:
        yield opened
