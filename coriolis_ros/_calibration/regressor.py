"""The observer's residual as a linear function of what calibration fits.

The momentum balance is averaged over overlapping windows. That needs no acceleration, and leaves
little of the velocity's noise, which would otherwise pull every inertia towards zero. The unknown
force on a standing foot is eliminated, which leaves its leg's say in the base's rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compiler.jit import inline, kernel
from .._compiler.state import Floats, Floats2
from .._compiler.table import one
from .._compiler.vectors import vector
from .._dynamics import fields as f
from .._dynamics.coriolis import algorithm_1
from .._dynamics.frames import link_jacobian, link_pose, vector_at
from .._dynamics.kinematics import body_count, read_state, sweep_forward
from .._dynamics.mimic import coordinate
from .._dynamics.spatial import Inertia, cross, cross_motion, dot, inertia_times, placed, power
from .._dynamics.workspace import Workspace
from .._estimation.base_errors import levers
from .._estimation.limbs import Limbs
from .._model.geometry import Array, Mask, skew
from .._model.inertia import PARAMETERS, tensor_about_origin
from .._model.tree import GROUND, Tree
from .._settings.settings import Settings
from .samples import Samples, Stretch

TERMS = (
    *("armature", "viscous", "coulomb", "load_friction"),  # None of these can be negative.
    *("bias", "stiffness", "ripple_sin", "ripple_cos"),
)
LAGS = ("effort_lag", "imu_lag")
ENTRIES = np.triu_indices(4)  # of a pseudo-inertia
BASIS = np.zeros((PARAMETERS, 4, 4))
BASIS[range(PARAMETERS), ENTRIES[0], ENTRIES[1]] = 1.0
BASIS[range(PARAMETERS), ENTRIES[1], ENTRIES[0]] = 1.0
_UNITS = np.column_stack(
    [BASIS[:, 3, 3], BASIS[:, :3, 3], tensor_about_origin(BASIS).reshape(PARAMETERS, -1)]
)
_LENGTH, _STEP_LENGTH, _FEWEST_SAMPLES = 0.2, 0.05, 4  # s for an arm, and within a swing
_ENOUGH_WINDOWS, _MOST_WINDOWS, _MOST_BYTES = 100, 2000, 60e6
_JOINT_ERROR = 0.002  # of the weight at a limb's length, in a window's mean
_MOST_UNSEEN = 0.25  # of the weight. A row of the base in which more may hide says nothing.
_EDGE = 0.01  # s around a window in which a swinging foot must not touch either


class Windows(NamedTuple):
    """A window's mean residual is `keep @ (inertias x + (terms * t).sum(1) + lags l - effort)`."""

    time: Array  # (windows,)
    inertias: Array  # (windows, nv, 10 bodies)
    terms: Array  # (windows, nv, TERMS)
    lags: Array  # (windows, nv, LAGS)
    effort: Array  # (windows, nv)
    keep: Array  # (windows, nv, nv)
    is_known: Mask  # (windows, nv): whether that row says anything
    position: Array  # (windows, joints), at the middle
    velocity: Array
    is_observed: Mask  # (windows, joints)


@inline
def _inertia(row: Array) -> Inertia:
    return (
        row[0],
        vector_at(row, 1),
        vector(vector_at(row, 4), vector_at(row, 7), vector_at(row, 10)),
    )


@kernel
def _regress(
    work: Workspace,
    units: Floats2,
    q: Floats2,
    v: Floats2,
    gravity: Floats2,
    by_change: Floats,
    by_mean: Floats,
    Y: Floats2,
) -> None:
    """Add to Y the weighted sums of p and of g - C^T v, for a unit of each inertial entry."""
    table = work.table
    for sample in range(len(q)):
        read_state(table, q[sample], v[sample])
        sweep_forward(table)
        for b in range(max(one(table, GROUND)[f.FLOATING] - 1, 0), body_count(table)):
            body = one(table, b)
            for entry in range(PARAMETERS):
                I = placed(_inertia(units[entry]), body[f.R], body[f.P])
                momentum, i = inertia_times(I, body[f.V]), b
                while i != GROUND:
                    (row, scale), Phi = coordinate(table, i), one(table, i)[f.PHI]
                    Phi_dot = cross_motion(one(table, i)[f.V], Phi)
                    weight = dot(
                        I[0] * Phi.linear + cross(Phi.angular, I[1]), vector_at(gravity[sample], 0)
                    )
                    rate = -weight - power(Phi_dot, momentum)
                    total = by_change[sample] * power(Phi, momentum) + by_mean[sample] * rate
                    Y[row, PARAMETERS * b + entry] += scale * total
                    i = one(table, i)[f.PARENT]


def collect(samples: Samples, tree: Tree, settings: Settings) -> Windows:
    """Evenly through the recordings. `settings` say which feet stand."""
    length = max(
        _STEP_LENGTH if settings.contact_frames else _LENGTH, _FEWEST_SAMPLES * samples.period
    )
    # In a row of a window.
    numbers = PARAMETERS * len(tree.bodies) + tree.nv + len(TERMS) + len(LAGS)
    most = min(_MOST_WINDOWS, _MOST_BYTES / (8 * tree.nv * numbers))
    hop, start = max(0.5 * length, samples.duration / max(most, _ENOUGH_WINDOWS)), 0.0
    work, limbs, windows = Workspace(tree), Limbs(tree, settings), []
    parts = "dt", "q", "v", "tau", "gravity", "observed", "in_contact", "points"
    for stretch in samples.run(settings, *parts):
        time = stretch["time"]
        while start + length <= time[-1]:
            if start >= time[0]:
                first, end, before, after = np.searchsorted(
                    time, start + np.array([0, length, -_EDGE, length + _EDGE])
                )
                own = {name: part[first : end + 1] for name, part in stretch.items()}
                if end - first >= 2 and (own["dt"][1:] > 0.0).all():
                    touches = stretch["in_contact"][before : after + 1] != 0.0
                    windows.append(_window(work, settings, limbs, own, touches))
            start += hop
    columns = [np.array(column) for column in zip(*windows, strict=True)]
    return Windows(*(columns or [np.zeros(0)] * len(Windows._fields)))  # type: ignore[arg-type]


def _window(
    work: Workspace, settings: Settings, limbs: Limbs, own: Stretch, touches: Mask
) -> Windows:
    time, q, v, tau, dt = own["time"], own["q"], own["v"], own["tau"], own["dt"][1:]
    shares = np.sin(np.pi * (time[1:] - 0.5 * dt - time[0]) / (time[-1] - time[0])) ** 2
    shares /= shares @ dt
    # The mean of a rate, and of a value, as weights of the samples.
    by_change = -np.diff(shares, prepend=0.0, append=0.0)
    by_mean = np.convolve(shares * dt, [0.5, 0.5])
    tree, joints, middle = work.tree, len(work.tree.joint_names), len(time) // 2
    Y = np.zeros((tree.nv, PARAMETERS * len(tree.bodies)))
    held = own["gravity"] * settings.effort_includes_gravity
    _regress.compiled(work, _UNITS, q, v, held, by_change, by_mean, Y)
    lags = np.zeros((tree.nv, len(LAGS)))
    lags[:, 0] = -by_change @ tau
    if settings.base == "imu":  # g is linear in gravity, whose change is all that counts.
        lags[:, 1] = _weight(work, q[middle], by_change @ own["gravity"])
    load = _weight(work, q[middle], by_mean @ own["gravity"])[-joints:]
    position, velocity = q[:, -joints:], v[:, -joints:]
    sliding, terms = np.tanh(velocity / settings.coulomb_velocity), np.zeros((tree.nv, len(TERMS)))
    means = [velocity, sliding, sliding * np.abs(load), -np.ones_like(sliding), position]
    means += [np.sin(2.0 * position), np.cos(2.0 * position)]
    terms[-joints:] = np.column_stack([by_change @ velocity, *(by_mean @ each for each in means)])
    stands: Mask = np.logical_or.reduce(touches)
    keep, is_known = _without_feet(work, limbs, q[middle], own["points"][middle], stands)
    is_observed: Mask = np.logical_and.reduce(own["observed"] > 0.0)
    is_known &= is_observed
    is_known[: tree.nv - joints] &= touches.all(axis=0).any()  # or a harness may hold it
    at_middle = position[middle], velocity[middle], is_observed[-joints:]
    return Windows(time[middle], Y, terms, lags, by_mean @ tau, keep, is_known, *at_middle)


def _weight(work: Workspace, q: Array, gravity: Array) -> Array:
    work.gravity = gravity
    algorithm_1.unchecked(work, q.copy(), work.at_rest)
    return work.g.copy()


def _without_feet(
    work: Workspace, limbs: Limbs, q: Array, points: Array, stands: Mask
) -> tuple[Array, Mask]:
    """Takes out the forces that the joints' rows give, as the estimator's own solve does."""
    nv, rows, spreads = work.tree.nv, [], []
    for frame in np.flatnonzero(stands).tolist():
        pose = link_pose.unchecked(work, q, limbs.link[frame])
        J = link_jacobian.unchecked(work, q, limbs.link[frame])
        J[:3] -= skew(points[frame] - pose[:3, 3]) @ J[3:]
        rows.append(J[: limbs.components[frame]])
        spreads.append(limbs.spreads(frame))
    keep, is_known = np.eye(nv), np.ones(nv, bool)
    if rows:
        J = np.vstack(rows) * np.concatenate(spreads)[:, None]
        error = _JOINT_ERROR * limbs.weight * limbs.length
        left = np.linalg.inv(np.eye(len(J)) + J[:, 6:] @ J[:, 6:].T / error**2)
        keep[:, 6:] -= J.T @ left @ J[:, 6:] / error**2
        is_known[6:] = ~J[:, 6:].any(axis=0)
        unseen = np.sqrt(np.einsum("ki,kl,li->i", J[:, :6], left, J[:, :6]))
        is_known[:6] = unseen < _MOST_UNSEEN * limbs.weight * levers(limbs.length)
    return keep, is_known
