"""Chooses among a bag's topics, and says what was chosen."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._model.description import unknown_name
from .._wire.layouts import JOINTS
from .log import Group, LogError, Wanted

_OWN_OUTPUTS = ("/residual", "/coordinates", "/plot/forces", "/command")


class _Offer(NamedTuple):
    topic: str
    joints: frozenset[str]
    rank: int  # 2 with effort, 1 with velocity
    rate: float

    def __str__(self) -> str:
        has = ("positions only", "no effort", "effort")[self.rank]
        return f"{self.topic} ({len(self.joints)} joints, {has}, {self.rate:.0f} Hz)"


def choose(
    path: Path, topics: list[str], kind: str, option: str, given: str, usual: str, notes: list[str]
) -> str:
    """The topic that was asked for; else the one with the usual name; else the only one."""
    if given:
        return _named(path, topics, kind, given)
    fitting = _usual(topics, usual)
    if not fitting:
        raise LogError(
            f"'{path}' has no {kind} topic. Record {usual} too, "
            "or give the paths into another type with --column."
        )
    if len(fitting) > 1:
        raise LogError(f"'{path}' has the topics {fitting}. Choose with --{option}-topic.")
    if len(topics) > 1:
        notes.append(
            f"Of the topics {topics}, {fitting[0]} is read. Use --{option}-topic to choose another."
        )
    return fitting[0]


def choose_joints(
    path: Path,
    topics: list[str],
    given: Sequence[str],
    wanted: Wanted,
    sample: Callable[[str], list[Group]],
    notes: list[str],
) -> list[str]:
    """For each joint, the topic that measures the most of it, and then the faster by far."""
    if given:
        return list({_named(path, topics, JOINTS, each): None for each in given})
    topics = [topic for topic in topics if not topic.endswith(_OWN_OUTPUTS)]
    if len(topics) < 2:
        return [choose(path, topics, JOINTS, "joints", "", "joint_states", notes)]
    offers = [_offer(topic, sample(topic), wanted) for topic in topics]
    chosen: dict[str, None] = {}
    for joint in wanted.joints:
        holding = [offer for offer in offers if joint in offer.joints]
        rank = max((offer.rank for offer in holding), default=0)
        rate = max((offer.rate for offer in holding if offer.rank == rank), default=0.0)
        best = [o.topic for o in holding if o.rank == rank and o.rate >= 0.6 * rate]
        if len(best := _usual(best, "joint_states")) > 1:
            raise LogError(
                f"In '{path}', the topics {best} all contain '{joint}'. Choose one with "
                "--joints-topic."
            )
        chosen |= dict.fromkeys(best)
    if not chosen:
        raise LogError(
            f"None of the topics {topics} in '{path}' contains the joints {wanted.joints}. Check "
            "that the description is of this robot."
        )
    read, left = ([str(o) for o in offers if (o.topic in chosen) == side] for side in (True, False))
    passed = f", and not {' or '.join(left)}" * bool(left)
    notes.append(
        f"Reading {' and '.join(read)}{passed}. Use --joints-topic to choose other topics."
    )
    return list(chosen)


def _usual(topics: list[str], usual: str) -> list[str]:
    return called(topics, usual) or topics


def called(topics: Collection[str], name: str) -> list[str]:
    """A relative name may lie in a namespace, as it would for the node."""
    exact = [topic for topic in topics if topic.lstrip("/") == name.lstrip("/")]
    return exact or [topic for topic in topics if topic.endswith(f"/{name}")]


def _named(path: Path, topics: list[str], kind: str, given: str) -> str:
    fitting = called(topics, given)
    if len(fitting) != 1:
        raise LogError(f"In '{path}': {unknown_name(f'{kind} topic', given, topics)}")
    return fitting[0]


def _offer(topic: str, groups: list[Group], wanted: Wanted) -> _Offer:
    groups = [group for group in groups if set(group.label) & set(wanted.joints)]
    rank, rate = 0, 0.0
    for group in groups:
        _, velocity, effort = np.hsplit(group.values, 3)
        rank = max(rank, 2 if (np.abs(effort) > 0.0).any() else int(not np.isnan(velocity).all()))
        rate = max(rate, 1e9 * (len(group.order) - 1) / max(int(np.ptp(group.order)), 1))
    joints = frozenset(wanted.joints).intersection(name for g in groups for name in g.label)
    return _Offer(topic, joints, rank, rate)
