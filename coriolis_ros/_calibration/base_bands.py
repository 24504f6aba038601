"""A legged robot's thresholds for its base, from the errors that a fit leaves."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimation.base_errors import FROM_JOINTS, levers
from .._estimation.limbs import Limbs
from .._model.geometry import Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .envelope import Limits, Row, around, fit_band, spikes, usual_error
from .joint_bands import for_brevity, rounded
from .peaks import Peaks


class Terms(NamedTuple):
    """Of a threshold, under their names as settings."""

    base_constant: float
    base_per_load: float
    base_per_impact: float
    base_from_joints: float


# For what a recording cannot show: other ground, and other gaits. The constant is of the weight.
_FLOORS = Terms(0.03, 0.08, 0.12, FROM_JOINTS)
_CAPS = Terms(np.inf, 0.6, 0.6, np.inf)  # A push is part of the load, and must outgrow its share.
_SIDEWAYS = np.array([1.0, 1.0, 0.0, 0.0, 0.0, 0.0])  # the rows in which a stride's errors cancel
_STEADY_MARGIN = 2.0  # over the recording's largest
_LEAST_STEADY = 0.06  # of the weight
_START = 1.0  # s, in which a recording often has the robot let down onto its feet


def with_base_bands(settings: Settings, tree: Tree, peaks: Peaks) -> tuple[Settings, Mask]:
    """As `with_joint_bands`. They follow the joints' errors, so they come second."""
    limbs, time = Limbs(tree, settings), peaks.time
    floors = for_brevity(time[-1]) * np.tile(_FLOORS, (6, 1))
    floors[:, 0] *= limbs.weight * levers(limbs.length)
    limits = [Limits(each, np.array(_CAPS), np.ones(len(each), bool)) for each in floors]
    rows = [_row(peaks, i) for i in range(6)]
    usuals = [x for i in range(6) if (x := usual_error(rows[i], limits[i])) is not None]
    if len(usuals) < 6:
        return settings, np.zeros(len(time), bool)
    touches = around(
        time, np.any([spikes(rows[i], limits[i], usuals[i]) for i in range(6)], axis=0)
    )
    calm = ~touches
    weights = np.array([fit_band(rows[i], limits[i], usuals[i], calm).weights for i in range(6)])
    terms = Terms(*(tuple(map(rounded, column)) for column in weights.T))  # type: ignore[arg-type]

    stands = ~np.isnan(peaks.errors[:, 0])
    largest = peaks.steady[calm & stands & (time > _START)].max(axis=0, initial=0.0)
    steady = _SIDEWAYS * np.maximum(_STEADY_MARGIN * largest, _LEAST_STEADY * limbs.weight)
    return replace(settings, base_steady=tuple(map(rounded, steady)), **terms._asdict()), touches


def _row(peaks: Peaks, i: int) -> Row:
    ones = np.ones(len(peaks.time))
    causes = [peaks.causes[name][:, i] for name in ("base_load", "impact", "carried")]
    return Row(peaks.errors[:, i], np.column_stack([ones, *causes]), 0.0 * ones, 0.0 * ones)
