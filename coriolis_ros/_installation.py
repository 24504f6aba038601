"""What this installation has: its data files, and its optional libraries."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

ROBOT_NAMES = ("quadruped", "biped", "linkage_biped", "arm")  # of config/
_EXTRAS = {"rclpy": "ros", "mujoco": "sim"}  # Any other optional library is of `logs`.


class InstallationError(RuntimeError, ImportError):
    """Something is not installed. The message gives the line that installs it."""


def require(*modules: str) -> None:
    """Import optional libraries, or say how to get all that are missing."""
    missing = []
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            missing.append((module, error))
    if missing:
        extras = ",".join(dict.fromkeys(_EXTRAS.get(module, "logs") for module, _ in missing))
        names = " and ".join(f"{module} ({error})" for module, error in missing)
        ros = " Where ROS 2 is installed, source it and leave out `ros`." * ("ros" in extras)
        raise InstallationError(
            f"This needs {names}. In a checkout of coriolis_ros, run: pip install '.[{extras}]'"
            f" (the extras of coriolis_ros[{extras}]).{ros}"
        )


def config_file(name: str) -> Path:
    """A file of config/, in a checkout, a pip installation or a colcon workspace."""
    package = Path(__file__).parent
    folders = [package.resolve().parent / "config"]
    folders += [prefix / "share" / "coriolis_ros" / "config" for prefix in package.parents]
    for folder in folders:
        if (folder / name).is_file():
            return folder / name
    raise InstallationError(f"config/{name} is missing. Install coriolis_ros again.")
