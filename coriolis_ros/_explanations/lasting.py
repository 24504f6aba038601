"""Says why a collision goes on and on, and what to do. It changes nothing by itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._estimation.recent import BLOCK, Blocks, Recent
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .candidates import passing, usual
from .readings import readings_of
from .scene import Scene
from .search import READINGS, search
from .support import wrong_support
from .wording import grounds, share_left, words

_STRAINED = 0.5  # of the margin. A fault that takes so much of a threshold will soon pass it.
_LASTING = 1.0  # s of that. A knock is over sooner.
_PAUSE = 1.0  # s, after which an episode has ended
_FEWEST_READINGS = 4
_MOST_LEFT = 0.35  # of the residual, or the explanation has not removed most of it
_FIRST_WAIT, _LONGEST_WAIT = 5.0, 60.0  # s between two looks at one episode, doubling

Search = Callable[[], dict[str, str]]


class Explainer:
    def __init__(self, recent: Recent) -> None:
        self.recent = recent
        self.found: dict[str, str] = {}  # by cause, from the last look that found any
        self._latest: dict[str, str] = {}
        self._looked_at, self._wait = 0, 0.0  # a block's number, and s

    @property
    def standing(self) -> dict[str, str]:
        """What was found, for as long as its episode goes on."""
        return self._latest if self._wait and self._is_same_episode() else {}

    @property
    def unseen_seconds(self) -> float:
        return (self.recent.closed - self._looked_at) * BLOCK

    def is_due(self) -> bool:
        """A look can take seconds, so one episode gets ever fewer."""
        return self.unseen_seconds >= self._wait or not self._is_same_episode()

    def next_search(self, tree: Tree, settings: Settings) -> Search | None:
        """For a lasting episode since the last look. It works on copies, in any thread."""
        end, blocks = self.recent.closed, self.recent.blocks()
        episode = _last_episode(blocks)
        if not episode[max(len(episode) - (end - self._looked_at), 0) :].any():
            return None
        if not self._is_same_episode():
            self._wait, self._latest = 0.0, {}
        wait = 2.0 * self._wait
        self._looked_at, self._wait = end, min(max(wait, _FIRST_WAIT), _LONGEST_WAIT)
        return partial(_unless_ignored, tree, settings, blocks, episode)

    def take(self, found: dict[str, str]) -> None:
        self._latest, self.found = found, found or self.found

    def look(self, tree: Tree, settings: Settings) -> bool:
        """Search at once. Returns whether there was anything to search."""
        if search := self.next_search(tree, settings):
            self.take(search())
        return search is not None

    def _is_same_episode(self) -> bool:
        recent, pause = self.recent, round(_PAUSE / BLOCK)
        if recent.first >= self._looked_at:
            return False
        strained = np.flatnonzero(_is_strained(since := recent.blocks(self._looked_at - 1)))
        return bool(np.diff(strained, prepend=-1, append=len(since.margin)).max() <= pause)


def _is_strained(blocks: Blocks) -> Mask:
    return np.asarray((blocks.margin > _STRAINED) | (blocks.collision > 0.0))


def _last_episode(blocks: Blocks) -> Array:
    """1 for the blocks of the last one that has lasted, else 0."""
    episode, strained = np.zeros(len(blocks.seconds)), np.flatnonzero(_is_strained(blocks))
    pauses = np.diff(np.cumsum(blocks.seconds)[strained]) > _PAUSE
    for run in reversed(np.split(strained, np.flatnonzero(pauses) + 1)):
        if blocks.seconds[run].sum() >= _LASTING:
            episode[run[0] : run[-1] + 1] = 1.0
            break
    return episode


def _unless_ignored(
    tree: Tree, settings: Settings, blocks: Blocks, episode: Array
) -> dict[str, str]:
    try:
        with np.errstate(all="ignore"):
            found = _explain(tree, settings, blocks, episode)
    except np.linalg.LinAlgError:  # Absurd settings or signals have no explanation.
        return {}
    return {
        x: text for x, text in found.items() if x.replace(" ", "_") not in settings.ignored_checks
    }


def _explain(tree: Tree, settings: Settings, blocks: Blocks, episode: Array) -> dict[str, str]:
    """Sentences by cause. There are none for what a contact explains as well."""
    if settings.is_legged:
        text = wrong_support(tree, settings, blocks.where(episode > 0.0))
        return {"wrong support": text} if text else {}
    # Other episodes may be other contacts, so their windows are left out.
    is_joined = blocks.is_joined * ((episode > 0.0) | ~_is_strained(blocks))
    readings = readings_of(blocks._replace(is_joined=is_joined), tree, settings, episode)
    readings = readings.thinned(READINGS)
    if np.sum(readings.episode > 0.5) < _FEWEST_READINGS:
        return {}
    scene = Scene(tree, settings, readings)
    if unsigned := _unsigned_effort(scene):
        return unsigned
    finding = search(scene, usual(scene) + passing(scene))
    candidates, fit, _ = finding.best
    if share_left(scene, fit) > _MOST_LEFT or not all(each.cause for each in candidates):
        return {}
    if not candidates:
        return _unknown_friction(blocks)
    found: dict[str, str] = {}
    for candidate in candidates:
        _, fact, cure = words(scene, fit, candidate)
        found[candidate.cause] = f"{found.get(candidate.cause, '')}{fact} {cure} "
    return {cause: text + grounds(scene, finding) for cause, text in found.items()}


def _unknown_friction(blocks: Blocks) -> dict[str, str]:
    if blocks.collision @ blocks.seconds < _LASTING:
        return {}
    return {
        "unknown friction": "Unmodelled friction, rotor inertia and small mass errors explain the "
        "collisions. Record one minute of normal motion, and run `coriolis calibrate`."
    }


def _unsigned_effort(scene: Scene) -> dict[str, str]:
    """Servos keep the sign in a high bit, or wrap around. No regression fits either."""
    effort, needed = scene.readings.effort, scene.needed(scene.given)
    must_pull = (needed < -0.5 * scene.rms(needed).max()).any()
    if (effort[:, scene.rows] < 0.0).any() or not must_pull or scene.moved.sum() < 2:
        return {}
    return {
        "wrong effort": "No effort is ever negative, although gravity and the motion require "
        "negative torques. If the drives send unsigned values, make the driver "
        "decode the sign."
    }
