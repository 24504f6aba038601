"""From recordings of free motion to settings, checked on data that the fit has not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._logs.log import Log, LogError
from .._model.description import Description
from .._model.geometry import Array
from .._settings.settings import JointSettings, Settings
from .._streams.pipeline import RESIDUAL, Pipeline
from .fit import Problem, Solution, rms
from .inertias import BodyInertias
from .regressor import ARMATURE, COULOMB, EFFORT, HOP, WindowCollector

_TERMS = ("armature", "viscous", "coulomb", "bias")
_BLOCKS, _HELD_EVERY = 12, 4  # Every fourth twelfth of the samples is held back.
_FEWEST_WINDOWS = 30
_LEAST_TRAVEL = 0.1, 0.01  # rad, m
_LEAST_WINDOWS_EACH_WAY = 3
_MARGIN = 1.5  # of a threshold over the largest residual of free motion

Progress = Callable[[Iterator[float]], None]


class JointReport(NamedTuple):
    name: str
    moved: bool
    before: float  # RMS residual on the samples held back
    after: float


class Calibration(NamedTuple):
    settings: Settings
    joints: list[JointReport]
    notes: list[str]


class _Residuals:
    """A sink for the size of the joints' residuals."""

    def __init__(self, joints: int, is_held: Callable[[int], bool]) -> None:
        self._is_held, self._count, self._held = is_held, 0, 0
        self._squares, self.peak = np.zeros((2, joints))

    def __call__(self, pipeline: Pipeline) -> None:
        self._count += 1
        if pipeline.level >= RESIDUAL:
            size = np.abs(pipeline.residual[-len(self.peak) :])
            unexplained = np.abs(pipeline.contacts.unexplained[-len(self.peak) :])
            np.maximum(self.peak, np.maximum(size, unexplained), out=self.peak)
            if self._is_held(self._count):
                self._squares += size * size
                self._held += 1

    @property
    def held_back(self) -> Array:
        return np.asarray(np.sqrt(self._squares / max(self._held, 1)))


def calibrate(
    logs: Sequence[Log], description: Description, settings: Settings, progress: Progress
) -> Calibration:
    def run(with_settings: Settings, sink: Callable[[Pipeline], None]) -> list[str]:
        faults: dict[str, str] = {}
        for log in logs:
            pipeline = Pipeline(description, with_settings, sink)
            progress(log.feed(pipeline))
            faults |= pipeline.faults.explanations
        return list(faults.values())

    bare = replace(settings, joints={n: _without_terms(t) for n, t in settings.joints.items()})
    pipeline = Pipeline(description, bare, lambda _: None)
    names, windows = pipeline.joint_names, WindowCollector(pipeline)
    notes = run(bare, windows)
    if len(windows.rows) < _FEWEST_WINDOWS:
        raise LogError(
            f"Only {HOP * len(windows.rows):.1f} s of the recording are usable. Record at least "
            f"{HOP * _FEWEST_WINDOWS:.0f} s, and better a minute. {' '.join(notes)}"
        )

    def is_held(sample: int) -> bool:
        return (sample - 1) * _BLOCKS // windows.count % _HELD_EVERY == _HELD_EVERY - 1

    # A window spans the two hops before its end, and must not reach into a held block.
    ends = windows.samples
    unseen = [not any(map(is_held, ends[max(i - 2, 0) : i + 1])) for i in range(len(ends))]
    rows = np.array(windows.rows)[unseen]
    moved = _moved(pipeline, windows, rows)
    inertias = BodyInertias(pipeline.model, {n for n, m in zip(names, moved, strict=True) if m})
    notes += _check_effort_scale(names, rows, inertias)
    given = np.array([[getattr(settings.joint(name), term) for term in _TERMS] for name in names])
    solution = Problem(rows, inertias, given, moved).solve()
    fitted = _with_solution(settings, names, moved, inertias, solution)

    before, after = _Residuals(len(names), is_held), _Residuals(len(names), is_held)
    run(settings, before)
    run(fitted, after)
    if np.linalg.norm(after.held_back) > 1.1 * np.linalg.norm(before.held_back) + 1e-3:
        raise LogError(
            "The fit makes the residual worse on the samples held back "
            f"({rms(before.held_back):.3g} to {rms(after.held_back):.3g} RMS), so nothing is "
            "written. Record longer and more varied motion, without any contact."
        )
    floor = np.maximum(0.01 * rms(rows[:, :, EFFORT]), 0.01)
    thresholds = np.maximum(_MARGIN * after.peak, floor)
    joints = dict(fitted.joints)
    for index in np.flatnonzero(moved):
        name = names[index]
        joints[name] = replace(joints[name], threshold=float(f"{thresholds[index]:.3g}"))
        if after.peak[index] > max(12.0 * after.held_back[index], floor[index]):
            notes.append(f"A spike on '{name}' has raised its threshold. Was the robot touched?")
    reports = zip(names, moved.tolist(), before.held_back, after.held_back, strict=True)
    return Calibration(replace(fitted, joints=joints), [JointReport(*r) for r in reports], notes)


def _without_terms(terms: JointSettings) -> JointSettings:
    return replace(terms, armature=0.0, viscous=0.0, coulomb=0.0, bias=0.0)


def _moved(pipeline: Pipeline, windows: WindowCollector, rows: Array) -> NDArray[np.bool_]:
    """Friction and bias can be told apart only where a joint went some way, in both directions."""
    turns = pipeline.model._tree.bodies["turn"][pipeline.model._tree.joint_bodies] != 0.0
    direction = rows[:, :, COULOMB]
    each_way = np.minimum((direction > 0.5).sum(axis=0), (direction < -0.5).sum(axis=0))
    far = windows.highest - windows.lowest >= np.where(turns, *_LEAST_TRAVEL)
    moved: NDArray[np.bool_] = far & (each_way >= _LEAST_WINDOWS_EACH_WAY)
    if not moved.any():
        raise LogError(
            f"All joints moved too little to be fitted: {', '.join(pipeline.joint_names)}. "
            f"Record each moving at least {_LEAST_TRAVEL[0]} rad, in both directions."
        )
    return moved


def _check_effort_scale(names: list[str], rows: Array, inertias: BodyInertias) -> list[str]:
    """A fit could absorb efforts in the wrong unit, and would then report forces in it too."""
    needed, reported = rows[:, :, :ARMATURE] @ inertias.described.ravel(), -rows[:, :, EFFORT]
    notes, sizes = [], rms(needed)
    for index in np.flatnonzero(sizes > 0.2 * sizes.max()):
        overlap = np.mean(needed[:, index] * reported[:, index])
        if abs(overlap) <= 0.9 * sizes[index] * rms(reported[:, index]):
            continue
        factor, setting = sizes[index] ** 2 / overlap, f"joints.{names[index]}.effort_scale"
        if factor < 0.0:
            raise LogError(
                f"The effort of '{names[index]}' opposes what the description needs. Multiply "
                f"'{setting}' by about {factor:.2g} in --params, and check the other joints'."
            )
        if not 0.5 < factor < 2.0:
            notes.append(
                f"The description needs {factor:.2g} times the effort that '{names[index]}' "
                f"reports. Unless its masses are that wrong, set '{setting}' and calibrate again."
            )
    return notes


def _with_solution(
    settings: Settings,
    names: list[str],
    moved: NDArray[np.bool_],
    inertias: BodyInertias,
    solution: Solution,
) -> Settings:
    joints = dict(settings.joints)
    for index in np.flatnonzero(moved):
        terms = (float(f"{value:.6g}") for value in solution.terms[index])
        joints[names[index]] = replace(
            settings.joint(names[index]), **dict(zip(_TERMS, terms, strict=True))
        )
    links = {**settings.links, **inertias.link_numbers(solution.shapes)}
    return replace(settings, joints=joints, links=links)
