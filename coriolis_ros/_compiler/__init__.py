"""What the kernels need of Numba: caching, SIMD lanes, small vectors and a table to hold them."""

import sys

# Some Numba releases fail to import beside the old `coverage` of ROS's development tools. They
# treat it as optional, so it is hidden for the length of the import.
_coverage = sys.modules.get("coverage")
sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numba  # noqa: F401
finally:
    del sys.modules["coverage"]
    if _coverage is not None:
        sys.modules["coverage"] = _coverage
