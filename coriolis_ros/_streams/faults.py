"""What went wrong with the input, counted by cause."""

from __future__ import annotations

from collections import Counter


class Faults:
    """Each cause keeps its latest explanation, which names the cure."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.explanations: dict[str, str] = {}
        self.latest = ""

    def report(self, cause: str, explanation: str, count: int = 1) -> None:
        self.counts[cause] += count
        self.explanations[cause] = self.latest = explanation
