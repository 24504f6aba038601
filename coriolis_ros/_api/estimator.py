"""The node's whole estimator, for a control loop or a recording without ROS."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.jit import load_kernels
from .._dynamics.coriolis import algorithm_1
from .._estimation.record import COLLISION, LEVEL, MARGIN, Record
from .._explanations.lasting import Explainer
from .._explanations.weighing import weigh
from .._model.description import ModelWarning
from .._model.doubts import doubts
from .._model.geometry import Array
from .._model.reading import Source
from .._model.text import decode
from .._pipeline.flow import BASE, LATEST, WHOLE, Flow, take_sample
from .._pipeline.pipeline import Pipeline, batch
from .._settings.descriptions import named_description, naming
from .._settings.parameter_file import read_settings
from .._settings.parsing import changed, flattened
from .._settings.rules import SettingsError
from .._settings.settings import Settings
from .._streams.faults import RESIDUAL, VERDICT
from .._streams.periods import SECOND
from .checks import as_floats, checked
from .dynamics import Dynamics, showing
from .model import Model


class Estimate:
    """The results of one sample or, with a leading axis, of many. They are the caller's to keep."""

    __slots__ = ("_parts", "_rows")

    _parts: Record
    _rows: Array

    @property
    def valid(self) -> Any:
        """False where the node would publish no verdict; the rest is then NaN or False."""
        return self._plain(self._rows.T[LEVEL] == VERDICT)

    @property
    def residual(self) -> Array:
        """(nv,): the external force on each coordinate. NaN in a row that is not observed."""
        return self._parts(self._rows, "residual")

    @property
    def wrenches(self) -> Array:
        """(frames, 6): force, then torque, along the base link's axes."""
        return self._parts(self._rows, "wrenches")

    @property
    def in_contact(self) -> Any:
        return self._parts(self._rows, "in_contact") > 0.0

    @property
    def force_errors(self) -> Array:
        """(frames,): each force's expected error in its least certain direction, N."""
        return self._parts(self._rows, "force_errors")

    @property
    def collision(self) -> Any:
        return self._plain(self._rows.T[COLLISION] > 0.0)

    @property
    def margin(self) -> Any:
        """The worst unexplained residual over its present threshold: a collision starts above 1."""
        return self._plain(self._rows.T[MARGIN])

    def _plain(self, value: Any) -> Any:
        return value.item() if self._rows.ndim == 1 else value

    def __repr__(self) -> str:
        names = ("valid", "collision", "margin", "in_contact", "residual")
        return f"Estimate({', '.join(f'{name}={getattr(self, name)}' for name in names)})"


class Estimator:
    """Contact forces and collisions from joints and an IMU, with the node's checks and numbers.

    Args:
        urdf: a description's path, or a URDF's text. By default the one that `params` names.
        params: a parameter file.
        node: the observer's name or namespace, where that file holds several.
        settings: the node's parameters by name, laid over it. A group is a dictionary.
    """

    dynamics: Dynamics  # H, C and g of the last sample
    _pipeline: Pipeline
    _settings: Settings
    _explainer: Explainer
    _flow: Flow
    _parts: Record
    _width: int
    _has_imu: bool
    _take: Callable[..., bool]

    def __init__(
        self,
        urdf: Source | None = None,
        params: str | os.PathLike[str] | None = None,
        *,
        node: str = "",
        **settings: Any,
    ) -> None:
        start, notes = (Settings(), []) if params is None else read_settings(Path(params), node)
        changes = flattened(settings)
        if urdf is not None:
            text = decode(urdf) if isinstance(urdf, bytes) else os.fspath(urdf)
            is_text = isinstance(urdf, bytes) or "<" in text
            start = naming(start)
            changes |= {"urdf": text * (not is_text), "robot_description": text * is_text}
        merged = changed(start, changes, regain=True)
        if (description := named_description(merged)) is None:
            raise SettingsError("No robot is named. Give `urdf`, or `params` that name one.")
        self._install(Pipeline(description, merged))
        for note in notes:
            warnings.warn(note, stacklevel=2)
        for doubt in doubts(self._pipeline.tree):
            warnings.warn(doubt, ModelWarning, stacklevel=2)

    @property
    def joint_names(self) -> list[str]:
        """The order of position, velocity and effort."""
        return list(self._pipeline.joint_names)

    @property
    def coordinate_names(self) -> list[str]:
        """The rows of the residual, and of `dynamics`."""
        return list(self._pipeline.tree.coordinates)

    @property
    def contact_frames(self) -> list[str]:
        return list(self._pipeline.settings.contact_frames)

    @property
    def faults(self) -> dict[str, str]:
        """What has been wrong with the samples, of `update` or the last `run`: cause and cure.

        During a lasting collision it looks for the reason, which can take a second.
        """
        pipeline = self._latest
        if self._explainer.recent is not pipeline.core.recent:
            self._explainer = Explainer(pipeline.core.recent)
        if self._explainer.is_due():
            self._explainer.look(pipeline.tree, pipeline.settings)
        return pipeline.faults.explanations | self._explainer.found

    def update(
        self,
        t: float,
        position: ArrayLike,
        velocity: ArrayLike,
        effort: ArrayLike,
        angular_velocity: ArrayLike | None = None,
        linear_acceleration: ArrayLike | None = None,
    ) -> Estimate:
        """One sample at the time t, in seconds. The IMU's two go with `base="imu"`."""
        row, gyro, force = np.empty(self._width), angular_velocity, linear_acceleration
        if not (
            isinstance(t, float)
            and (self._has_imu or gyro is force is None)
            and self._take(self._flow, t, position, velocity, effort, gyro, force, row)
        ):
            arrays = self._arrays((), position, velocity, effort, gyro, force)
            self._take(self._flow, float(_in_seconds(checked("t", t))), *arrays, row)
        self._latest = self._pipeline
        estimate = Estimate()  # An __init__ would take a twentieth of this call's time.
        estimate._parts, estimate._rows = self._parts, row
        return estimate

    def run(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike,
        efforts: ArrayLike,
        angular_velocity: ArrayLike | None = None,
        linear_acceleration: ArrayLike | None = None,
    ) -> Estimate:
        """Many samples, a row each, from a fresh start. `update` goes on where it was."""
        stamps = np.rint(_in_seconds(checked("times", times, None)) * SECOND).astype(int)
        imu = angular_velocity, linear_acceleration
        values = np.hstack(self._arrays(stamps.shape, positions, velocities, efforts, *imu))
        self._latest = fresh = _with_sensor(Pipeline(self._pipeline.description, self._settings))
        rows = np.empty((len(stamps), self._width))
        fresh.run_into(batch(WHOLE, stamps, values), rows)
        self._pipeline.core.work.terms[:] = fresh.core.work.terms
        estimates = Estimate()
        estimates._parts, estimates._rows = self._parts, rows
        return estimates

    def set(self, **settings: Any) -> None:
        """Change parameters. A change of the joints, the base or the contact frames restarts."""
        merged, old = changed(self._settings, flattened(settings), regain=True), self._pipeline
        new = Pipeline(old.description_for(merged), merged)
        if new.has_structure_of(old):
            old.adopt(new)
            self._settings, self.dynamics.model = merged, Model(old.tree)
            return
        dropped = new.inherit_tare(old)
        self._install(new)
        if dropped:
            warnings.warn(dropped, stacklevel=2)

    def tare(self) -> None:
        """Take the residual's recent mean as bias, until the next `reset`."""
        if self._flow.level < RESIDUAL:
            raise ValueError(f"There is no residual to take as bias. {self._reasons()}")
        if warning := self._pipeline.tare_warning():
            warnings.warn(warning, stacklevel=2)
        self._pipeline.tare(self._pipeline.mean_residual())

    def weigh(self) -> tuple[float, Array]:
        """Fit the payload on `payload.link` to the last second, and apply it: its mass and centre.

        It warns of what the posture cannot show.
        """
        if self._flow.level < RESIDUAL:
            raise ValueError(f"There is no residual to weigh by. {self._reasons()}")
        weight = weigh(self._pipeline.tree, self._settings, self._pipeline.core.recent)
        self.set(payload={"mass": weight.mass, "com": weight.com, "com_error": weight.com_error})
        if weight.unseen:
            warnings.warn(weight.text, stacklevel=2)
        return weight.mass, weight.com

    def reset(self) -> None:
        """Restart the observer, and forget the tare."""
        self._pipeline.reset()

    def _reasons(self) -> str:
        return " ".join(self._pipeline.faults.explanations.values()) or "Call `update` first."

    def _install(self, pipeline: Pipeline) -> None:
        self._pipeline = self._latest = _with_sensor(pipeline)
        self._settings, self._flow, self._parts = pipeline.settings, pipeline.flow, pipeline.parts
        self._has_imu, self._width = pipeline.settings.base == "imu", pipeline.parts.results
        self._explainer = Explainer(pipeline.core.recent)
        load_kernels(take_sample, algorithm_1)
        self._take = take_sample.unchecked
        self.dynamics = showing(pipeline.core.work)

    def _arrays(self, leading: tuple[int, ...], *given: ArrayLike | None) -> list[Array]:
        """NaN is allowed: it says that a value is not known."""
        if any((each is None) == self._has_imu for each in given[3:]):
            raise ValueError(
                "Give angular_velocity and linear_acceleration both with base='imu', "
                "and neither without it."
            )
        names = ("position", "velocity", "effort", "angular_velocity", "linear_acceleration")
        sizes = [len(self._pipeline.joint_names)] * 3 + [3 * self._has_imu] * 2
        return [
            as_floats(
                name, np.full((*leading, size), np.nan) if each is None else each, *leading, size
            )
            for name, each, size in zip(names, given, sizes, strict=True)
        ]


def _with_sensor(pipeline: Pipeline) -> Pipeline:
    if pipeline.settings.base == "odometry":
        raise SettingsError("An Estimator takes no odometry. Set base to 'imu' or 'fixed'.")
    if pipeline.settings.base == "imu":
        pipeline.core.sample.link = BASE - pipeline.source("")
    return pipeline


def _in_seconds(times: Array) -> Array:
    if not (np.abs(times) < LATEST).all():
        raise ValueError(f"A time is {np.abs(times).max():g}. Give it in seconds.")
    return times
