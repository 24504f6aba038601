"""Finds the fewest candidates that remove most of the error, and those that do nearly as well."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .candidates import Candidate
from .fitting import Fit, fit
from .scene import Scene

# Costs are minus twice the log of a chance. What one more candidate must save:
_SURPRISE = 12.0  # Any one fault is rare, and many are tried.
_PER_STATE = 2.0 * math.log(2.0)  # as much as halving one joint's error in every state
_TIE = 0.5  # of that price, within which two explanations cannot be told apart
_BEAM = 2  # of the best explanations are tried with one more candidate


class Finding(NamedTuple):
    best: Fit
    plain: Fit  # without any candidate
    ties: list[Fit]  # others of no more candidates, the likeliest first


def search(scene: Scene, candidates: Sequence[Candidate], most: int) -> Finding:
    """With up to `most` candidates at once."""
    price = _SURPRISE + _PER_STATE * scene.states
    tried: dict[frozenset[Candidate], Fit] = {}

    def total(each: Fit) -> float:
        is_credible = all(one.is_credible(scene, each.setup) for one in each.candidates)
        return each.cost + price * len(each.candidates) if is_credible else math.inf

    def tried_with(chosen: tuple[Candidate, ...], to_beat: float = math.inf) -> Fit:
        if frozenset(chosen) not in tried:
            tried[frozenset(chosen)] = fit(scene, chosen, to_beat)
        return tried[frozenset(chosen)]

    best = plain = tried_with(())
    beam = [plain]
    for size in range(1, most + 1):
        richer = {
            frozenset(grown.candidates): grown
            for each in beam
            for grown in (
                tried_with((*each.candidates, one), each.cost)
                for one in candidates
                if one not in each.candidates
            )
        }
        beam = sorted(richer.values(), key=total)[:_BEAM]
        if not beam or total(beam[0]) >= total(best):
            break
        best = beam[0]
        for dropped in best.candidates * (size > 2):  # An early choice may have become needless.
            fewer = tried_with(tuple(one for one in best.candidates if one != dropped))
            best = min(best, fewer, key=total)
    ties = [
        each
        for each in sorted(tried.values(), key=total)
        if total(each) < total(best) + _TIE * price
        and len(each.candidates) <= len(best.candidates)
        and not set(each.candidates) <= set(best.candidates)
    ]
    return Finding(best, plain, ties)
