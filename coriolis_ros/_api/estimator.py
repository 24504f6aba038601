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
    """The results of one sample or, with a leading axis, of many. No later call changes them."""

    __slots__ = ("_parts", "_rows")

    _parts: Record
    _rows: Array

    @property
    def valid(self) -> Any:
        """Whether the collision state is known. Results that are not known are NaN or False."""
        return self._plain(self._rows.T[LEVEL] == VERDICT)

    @property
    def residual(self) -> Array:
        """(nv,): the external force on each coordinate, in N m or N. NaN if it is not observed."""
        return self._parts(self._rows, "residual")

    @property
    def wrenches(self) -> Array:
        """(frames, 6): force in N, then torque in N m, along the base link's axes."""
        return self._parts(self._rows, "wrenches")

    @property
    def in_contact(self) -> Any:
        """(frames,): whether each frame is in contact. False if its force is not observable."""
        return self._parts(self._rows, "in_contact") > 0.0

    @property
    def force_errors(self) -> Array:
        """(frames,): each force's expected error in its least certain direction, in N."""
        return self._parts(self._rows, "force_errors")

    @property
    def collision(self) -> Any:
        """Whether there is a contact that the contact frames do not explain."""
        return self._plain(self._rows.T[COLLISION] > 0.0)

    @property
    def margin(self) -> Any:
        """The largest ratio of a residual to its threshold. A collision starts above 1."""
        return self._plain(self._rows.T[MARGIN])

    def _plain(self, value: Any) -> Any:
        return value.item() if self._rows.ndim == 1 else value

    def __repr__(self) -> str:
        names = ("valid", "collision", "margin", "in_contact", "residual")
        return f"Estimate({', '.join(f'{name}={getattr(self, name)}' for name in names)})"


class Estimator:
    """Contact forces and collisions from joints and an IMU, exactly as the node computes them.

    Args:
        urdf: The path of a description, or the text of a URDF. The default is that of `params`.
        params: The path of a parameter file.
        node: The observer's name or namespace, if that file has sections for several.
        settings: The node's parameters by name, which override the file. A group is a dictionary.

    Raises:
        ValueError: The description, the file or a parameter cannot be used.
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
            raise SettingsError(
                "No robot description is given. Give `urdf`, or a parameter file that names one "
                "as `params`."
            )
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
        """The order of the residual, and of the rows of H, C and g."""
        return list(self._pipeline.tree.coordinates)

    @property
    def contact_frames(self) -> list[str]:
        """The order of `wrenches`, `in_contact` and `force_errors`."""
        return list(self._pipeline.settings.contact_frames)

    @property
    def faults(self) -> dict[str, str]:
        """A message for each fault that has occurred in `update` or in the last `run`, by name.

        During a lasting collision, reading this searches for the cause, which can take seconds.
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
        """Process one sample. NaN marks a value that is not known.

        Args:
            t: The sample's time, in s.
            position: In rad or m, in the order of `joint_names`.
            velocity: In rad/s or m/s, in the same order.
            effort: In N m or N after `effort_scale` is applied, in the same order.
            angular_velocity: (3,), the gyro's reading in rad/s. Only with `base="imu"`.
            linear_acceleration: (3,), the accelerometer's reading in m/s^2, including gravity.

        Raises:
            ValueError: An array has the wrong shape, or the IMU's arguments do not match `base`.
        """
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
        """Process a whole recording from a fresh start. The state of `update` is not changed.

        The arguments, results and errors are those of `update`, with one row for each sample.
        """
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
        """Change parameters. An invalid one raises `ValueError`, and then nothing changes.

        A change of the joints, the base or the contact frames restarts the observer.
        """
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
        """Subtract the residual's recent mean from now on, until the next `reset`.

        Raises `ValueError` if there is no torque estimate. Warns during a collision.
        """
        if self._flow.level < RESIDUAL:
            raise ValueError(
                f"Cannot tare: there is no valid torque estimate yet. {self._reasons()}"
            )
        if warning := self._pipeline.tare_warning():
            warnings.warn(warning, stacklevel=2)
        self._pipeline.tare(self._pipeline.mean_residual())

    def weigh(self) -> tuple[float, Array]:
        """Fit the payload on `payload.link` to the last second of samples, and apply it.

        Returns the mass in kg, and the centre of mass (3,) in m in that link's frame. Warns if the
        posture does not determine the centre. Raises `ValueError` if no load explains the residual.
        """
        if self._flow.level < RESIDUAL:
            raise ValueError(
                "Cannot weigh the payload: there is no valid torque estimate yet. "
                f"{self._reasons()}"
            )
        weight = weigh(self._pipeline.tree, self._settings, self._pipeline.core.recent)
        self.set(payload={"mass": weight.mass, "com": weight.com, "com_error": weight.com_error})
        if weight.unseen:
            warnings.warn(weight.text, stacklevel=2)
        return weight.mass, weight.com

    def reset(self) -> None:
        """Restart the observer, and clear the tare."""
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
                "With base='imu', give both angular_velocity and linear_acceleration. With a "
                "fixed base, give neither."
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
        raise SettingsError("An Estimator does not accept odometry. Set base to 'imu' or 'fixed'.")
    if pipeline.settings.base == "imu":
        pipeline.core.sample.link = BASE - pipeline.source("")
    return pipeline


def _in_seconds(times: Array) -> Array:
    if not (np.abs(times) < LATEST).all():
        raise ValueError(
            f"The time {np.abs(times).max():g} is out of range. Give times in seconds."
        )
    return times
