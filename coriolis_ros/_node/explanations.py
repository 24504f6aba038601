"""Searches for the cause of a lasting collision, in a thread, since services must not wait."""

from __future__ import annotations

import ctypes
import gc
from concurrent.futures import Future, ThreadPoolExecutor

from .._explanations.lasting import Explainer, Search
from .._pipeline.pipeline import Pipeline
from .._realtime.scheduling import on_one_core


class Explanations:
    """The thread sees only the copies that a search is made with."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._explainer: Explainer | None = None
        self._search: tuple[Explainer, Future[dict[str, str]]] | None = None

    def standing(self, pipeline: Pipeline) -> dict[str, str]:
        """By cause. Each call takes the searches a step further."""
        explainer = self._explainer
        if not explainer or explainer.recent is not pipeline.core.recent:
            explainer = self._explainer = Explainer(pipeline.core.recent)
        if self._search and self._search[1].done():
            (asker, result), self._search = self._search, None
            asker.take(result.result())  # That of earlier settings is no longer asked.
        is_due = not self._search and explainer.is_due()
        if is_due and (search := explainer.next_search(pipeline.tree, pipeline.settings)):
            self._search = explainer, self._thread.submit(_search_in_background, search)
        return explainer.standing


def _search_in_background(search: Search) -> dict[str, str]:
    with on_one_core():
        found = search()
    _release_memory()
    return found


def _release_memory() -> None:
    """A search needs tens of megabytes, which the C library would otherwise keep."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
