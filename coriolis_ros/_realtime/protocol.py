"""The node's commands to its loop, and the loop's reports.

The loop answers every command but `Start`, `Alive` and `Quit` with a report, and the node waits for
that. So the node always knows under which settings a report was made.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

from .._model.description import Description
from .._model.geometry import Array
from .._ros.qos import Overrides
from .._settings.settings import Settings

_LONGEST_STEP = 0.5  # s


class Start(NamedTuple):
    name: str
    arguments: list[str]  # for ROS
    settings: Settings  # Only those count that are set at the start.
    qos: Overrides
    state_topic: str


class Alive(NamedTuple):
    patience: float  # s until the next, beyond which the node hangs
    wants_records: bool


class Load(NamedTuple):
    """A new structure."""

    description: Description
    settings: Settings
    topics: dict[str, str]  # the full name of each input and output


class Retune(NamedTuple):
    tunables: bytes  # see `Pipeline.tunables`
    max_backlog: float
    matrix_divisor: int


class Retype(NamedTuple):
    topic: str
    type_name: str


class Tare(NamedTuple):
    bias: Array


class Reset(NamedTuple):
    pass


class Look(NamedTuple):
    """Asks only for a report."""


class Quit(NamedTuple):
    pass


Command = Load | Retune | Retype | Tare | Reset | Look


@dataclass
class Activity:
    """What the loop has done. Times are monotonic seconds."""

    last_joints: float = -math.inf
    last_base: float = -math.inf
    last_observed: float = -math.inf
    received: int = 0
    answered: int = 0
    costs: list[float] = field(default_factory=list)  # of the steps since the last report


class Snapshot(NamedTuple):
    """What turns a pipeline with the same settings into a copy of the loop's."""

    status: bytes
    faults: dict[str, tuple[int, str]]
    blocks: tuple[int, int, Array]  # for `Recent.follow`
    subscriptions: list[tuple[str, str]]  # the name and the type of each topic
    records: list[tuple[int, bytes]]  # the stamp and the start of each, while they are wanted


class Report(NamedTuple):
    is_answer: bool
    refusal: str  # of that command, which has then changed nothing
    notes: list[str]  # for the log
    activity: Activity
    snapshot: Snapshot | None  # None before the first `Load`


class Silence:
    """For how long the other process has said nothing."""

    def __init__(self) -> None:
        self._seconds, self._counted_at = 0.0, time.monotonic()

    def end(self) -> None:
        self._seconds, self._counted_at = 0.0, time.monotonic()

    def exceeds(self, patience: float) -> bool:
        """Time in which this process did not look, as when both were suspended, does not count."""
        now = time.monotonic()
        self._seconds += min(now - self._counted_at, _LONGEST_STEP)
        self._counted_at = now
        return self._seconds > patience
