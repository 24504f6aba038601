"""The Fast DDS profile of our nodes, which keeps them from crashing older Cyclone DDS programs."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from .._installation import config_file

_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"  # Only Fast DDS 3 needs the cure, and it reads this.
_PROPERTY = "fastdds.type_propagation"


def _chosen_profile() -> str:
    in_folder = Path("DEFAULT_FASTDDS_PROFILES.xml")
    is_read = in_folder.is_file() and os.getenv("SKIP_DEFAULT_XML_FILE") != "1"
    named = os.getenv(_VARIABLE) or os.getenv("FASTRTPS_DEFAULT_PROFILES_FILE")
    return named or str(in_folder) * is_read


def use_default_profile() -> None:
    """Unless the user has one. Call it before ROS starts."""
    if not _chosen_profile():
        os.environ[_VARIABLE] = str(config_file("fastdds.xml"))


def profile_warning() -> str:
    profile = _chosen_profile()
    with contextlib.suppress(OSError):
        if _PROPERTY.encode() not in Path(profile).read_bytes():
            return (
                f"Your Fast DDS profile '{profile}' does not disable '{_PROPERTY}'. Fast DDS 3 can "
                f"then crash programs of Unitree's SDK. Copy it from {config_file('fastdds.xml')}."
            )
    return ""
