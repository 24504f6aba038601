"""Finds the fewest candidates that remove most of the error, and those that do nearly as well."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from .candidates import Candidate, Load
from .factors import Drives, Masses
from .fitting import Fit, fit
from .scene import Scene

READINGS = 100  # that a search needs, and has time for
_MOST_CAUSES = 5
# Costs are minus twice the log of a chance. What one more candidate must save:
_SURPRISE = 8.0  # Any one fault is rare, and many are tried.
_PER_STATE = 2.0 * math.log(2.0)  # as much as halving one joint's error in every state
_TIE = 0.5  # of that price, within which two explanations cannot be told apart
_BEAM = 2  # of the best explanations are tried with one more candidate


class Explanation(NamedTuple):
    candidates: tuple[Candidate, ...]
    fit: Fit
    cost: float  # with the candidates' price. Infinite where one is not credible.


class Finding(NamedTuple):
    best: Explanation
    ties: list[Explanation]  # others of no more candidates, the likeliest first


def price(scene: Scene) -> float:
    return _SURPRISE + _PER_STATE * float(scene.weights.sum()) / len(scene.rows)


def explained(
    scene: Scene, candidates: Sequence[Candidate], to_beat: float = math.inf
) -> Explanation:
    fitted = fit(scene, [*candidates, Masses(), Drives()], to_beat)
    is_credible = all(each.is_credible(scene, fitted) for each in candidates)
    cost = fitted.cost + price(scene) * len(candidates) if is_credible else math.inf
    return Explanation(tuple(candidates), fitted, cost)


def search(scene: Scene, candidates: Sequence[Candidate]) -> Finding:
    tried: dict[frozenset[Candidate], Explanation] = {}

    def tried_with(chosen: Sequence[Candidate], to_beat: float = math.inf) -> Explanation:
        if frozenset(chosen) not in tried:
            tried[frozenset(chosen)] = explained(scene, chosen, to_beat)
        return tried[frozenset(chosen)]

    best = tried_with(())
    beam = [best]
    for size in range(1, _MOST_CAUSES + 1):
        if best.fit.misfit < price(scene):
            break
        for each in beam:
            for one in candidates:
                if one not in each.candidates:
                    tried_with((*each.candidates, one), each.fit.cost)
        beam = sorted((x for x in tried.values() if len(x.candidates) == size), key=_cost)[:_BEAM]
        if not beam or beam[0].cost >= best.cost:
            break
        best = beam[0]
        for dropped in best.candidates * (size > 2):  # An early choice may have become needless.
            best = min(best, tried_with([x for x in best.candidates if x != dropped]), key=_cost)
    ties = [
        each
        for each in sorted(tried.values(), key=_cost)
        if each.cost < best.cost + _TIE * price(scene)
        and len(each.candidates) <= len(best.candidates)
        and not set(each.candidates) <= set(best.candidates)
    ]
    best, *ties = sorted([best, *ties], key=_harm)
    return Finding(best, ties)


def _cost(explanation: Explanation) -> float:
    return explanation.cost


def _harm(explanation: Explanation) -> tuple[int, int]:
    """A wrong cure corrupts the settings. So a tie goes to a load, and else to a contact."""
    others = [each for each in explanation.candidates if not isinstance(each, Load)]
    return sum(bool(each.cause) for each in others), len(others)
