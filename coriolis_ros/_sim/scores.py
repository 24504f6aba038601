"""How well estimated foot forces and contact states match the simulator's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array
from .simulation import TOUCHING

_AIRBORNE = 0.02  # s in the air, after which a contact is a touchdown and not a bounce


class ContactScore(NamedTuple):
    right: float  # share of contact states
    delay: float  # s, median over touchdowns
    force_error: float  # RMS, as a share of the true RMS

    def __str__(self) -> str:
        return (
            f"{self.right:.2%} of contact states right, median touchdown delay "
            f"{1e3 * self.delay:.0f} ms, force error {self.force_error:.1%} RMS"
        )


def score_contacts(time: Array, true: Array, estimated: Array, in_contact: Array) -> ContactScore:
    """Forces are (samples, feet, 3), and `in_contact` is (samples, feet)."""
    touching, flagged = np.linalg.norm(true, axis=2) > TOUCHING, in_contact.astype(bool)
    delays = []
    for foot in range(touching.shape[1]):
        touches, flags = time[touching[:, foot]], np.append(time[flagged[:, foot]], np.inf)
        touchdowns = touches[1:][np.diff(touches) > _AIRBORNE]
        delays += (flags[np.searchsorted(flags, touchdowns)] - touchdowns).tolist()
    return ContactScore(
        float(np.mean(touching == flagged)),
        float(np.median(delays)) if delays else np.nan,
        float(np.linalg.norm(estimated - true) / np.linalg.norm(true)),
    )
