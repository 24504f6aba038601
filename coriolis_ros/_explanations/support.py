"""Whether a legged robot's feet bear what its IMU calls for."""

from __future__ import annotations

import numpy as np

from .._estimation.recent import Blocks
from .._model.sizes import moving_mass
from .._model.tree import Tree
from .._settings.settings import Settings

# Of the weight. A harness takes load off the feet and a rider adds some, but not so much.
_LEAST, _MOST = -0.5, 3.0
_WEIGHTLESS = 0.25  # of gravity


def wrong_support(tree: Tree, settings: Settings, blocks: Blocks) -> str:
    """A sentence, or none."""
    lift, support = -blocks.gravity.mean(axis=0), blocks.wrenches[:, :, :3].sum(axis=1).mean(axis=0)
    if np.linalg.norm(lift) <= _WEIGHTLESS * np.linalg.norm(settings.gravity):
        return ""
    factor = support @ lift / (moving_mass(tree) * lift @ lift)
    if _LEAST < factor < _MOST:
        return ""
    sensor = "IMU" if settings.base == "imu" else "odometry"
    return (
        f"The foot forces are {factor:.3g} times the force that the {sensor} requires. An "
        "accelerometer must read +9.81 m/s² upwards at rest, so check 'imu_frame'. If that is "
        f"right, multiply each joint's 'effort_scale' by about {1.0 / factor:.3g}."
    )
