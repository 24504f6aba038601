"""What the kernels need of Numba: caching, SIMD lanes, small vectors and a table to hold them."""

import sys

from .._installation import InstallationError

# Some Numba releases fail to import beside the old `coverage` of ROS's development tools. They
# treat it as optional, so it is hidden for the length of the import.
_coverage = sys.modules.get("coverage")
sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numpy  # noqa: F401, I001 (ROS needs its release kept, so the cure names it)
    import numba  # noqa: F401
except Exception as error:  # Beside the wrong NumPy, it fails in several ways.
    _numpy = getattr(sys.modules.get("numpy"), "__version__", "")
    raise InstallationError(
        f"Numba cannot be imported ({' '.join(str(error).split())}). Run: {sys.executable} -m pip "
        f"install --upgrade 'numba>=0.57,!=0.58.0,<0.69' numpy{'==' * bool(_numpy)}{_numpy}"
    ) from None
finally:
    del sys.modules["coverage"]
    if _coverage is not None:
        sys.modules["coverage"] = _coverage
