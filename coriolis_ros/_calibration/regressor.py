"""The observer's residual as a linear function of what calibration fits.

The momentum balance is averaged over overlapping windows. That needs no acceleration, and leaves
little of the velocity's noise, which would otherwise pull every inertia towards zero.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, kernel
from .._compiler.table import Table, one
from .._compiler.vectors import vector
from .._dynamics import fields as f
from .._dynamics.kinematics import body_count
from .._dynamics.mimic import coordinate
from .._dynamics.spatial import Inertia, cross, dot, inertia_times, placed, power
from .._model.geometry import Array
from .._model.inertia import tensor_about_origin
from .._model.tree import GROUND
from .._streams.pipeline import RESIDUAL, Pipeline
from .._streams.timeline import HOLD

HOP = 0.1  # s from one window to the next. Each lasts twice as long.
# A row's columns: ten for each body, these four for the row's own joint, and the effort.
ARMATURE, VISCOUS, COULOMB, BIAS, EFFORT = range(-5, 0)
ENTRIES = np.triu_indices(4)  # of a pseudo-inertia
BASIS = np.zeros((10, 4, 4))
BASIS[range(10), ENTRIES[0], ENTRIES[1]] = BASIS[range(10), ENTRIES[1], ENTRIES[0]] = 1.0


@inline
def _inertia(row: Array) -> Inertia:
    x, y = vector(row[4], row[5], row[6]), vector(row[7], row[8], row[9])
    return row[0], vector(row[1], row[2], row[3]), vector(x, y, vector(row[10], row[11], row[12]))


@kernel("void(f8[::1], f8[:, ::1], f8[::1], f8[::1], f8, f8[:, :, ::1])")
def regress(table: Table, basis: Array, v: Array, tau: Array, sharpness: float, Y: Array) -> None:
    """Add to Y (2, nv, columns) the momentum, and its known rate, for a unit of each column."""
    gravity = one(table, GROUND)[f.GRAVITY]
    for b in range(body_count(table)):
        body = one(table, b)
        for entry in range(10):
            I = placed(_inertia(basis[entry]), body[f.R], body[f.P])
            momentum, i = inertia_times(I, body[f.V]), b
            while i != GROUND:
                row, scale = coordinate(table, i)
                Phi, Phi_dot = one(table, i)[f.PHI], one(table, i)[f.PHI_DOT]
                weight = dot(I[0] * Phi.linear + cross(Phi.angular, I[1]), gravity)  # -g
                Y[0, row, 10 * b + entry] += scale * power(Phi, momentum)
                Y[1, row, 10 * b + entry] += scale * (
                    power(Phi_dot, momentum) + weight
                )  # C^T v - g
                i = one(table, i)[f.PARENT]
    for row in range(len(v)):
        Y[0, row, ARMATURE], Y[1, row, VISCOUS] = v[row], -v[row]
        Y[1, row, COULOMB] = -math.tanh(sharpness * v[row])
        Y[1, row, BIAS], Y[1, row, EFFORT] = 1.0, tau[row]


class WindowCollector:
    """The sink of a pipeline without joint terms. `rows @ [parameters, 1]` is the mean residual."""

    def __init__(self, pipeline: Pipeline) -> None:
        model, self._joints = pipeline.model, len(pipeline.joint_names)
        tensors = tensor_about_origin(BASIS).reshape(10, 9)
        self._basis = np.ascontiguousarray(
            np.column_stack([BASIS[:, 3, 3], BASIS[:, :3, 3], tensors])
        )
        self._shape = (2, model.nv, 10 * len(model._tree.bodies) + 5)
        self._previous = np.zeros(self._shape)
        self._sums = np.zeros(
            self._shape
        )  # of the window that fades out, and the one that fades in
        self._weights = np.zeros(2)
        self._phase, self._is_whole = 0.0, False
        self.rows: list[Array] = []  # (joints, columns) each
        self.samples: list[int] = []  # the number of the sample at each window's end
        self.count = 0
        self.lowest, self.highest = np.full((2, self._joints), [[np.inf], [-np.inf]])

    def __call__(self, pipeline: Pipeline) -> None:
        self.count += 1
        dt = pipeline.dt
        if pipeline.level < RESIDUAL or dt == HOLD:
            return
        Y, sharpness = np.zeros(self._shape), 1.0 / pipeline.settings.coulomb_velocity
        regress.compiled(
            pipeline.dynamics._table, self._basis, pipeline.v, pipeline.tau, sharpness, Y
        )
        previous, self._previous = self._previous, Y
        np.minimum(self.lowest, pipeline.q[-self._joints :], out=self.lowest)
        np.maximum(self.highest, pipeline.q[-self._joints :], out=self.highest)
        if not 0.0 < dt <= 2.0 * HOP:
            self._sums[:], self._weights[:], self._phase, self._is_whole = 0.0, 0.0, 0.0, False
            return
        rising = math.sin(0.5 * math.pi * min((self._phase + 0.5 * dt) / HOP, 1.0)) ** 2
        shares = np.array([1.0 - rising, rising])
        self._sums += shares[:, None, None] * (Y[0] - previous[0] - 0.5 * dt * (Y[1] + previous[1]))
        self._weights += shares * dt
        self._phase += dt
        if self._phase >= HOP:
            if self._is_whole:
                self.rows.append(self._sums[0, -self._joints :] / self._weights[0])
                self.samples.append(self.count)
            self._sums[0], self._weights[0] = self._sums[1], self._weights[1]
            self._sums[1], self._weights[1], self._phase, self._is_whole = 0.0, 0.0, 0.0, True
