"""The paper's checks of accuracy, shared by the tests and `make bench`."""

import numpy as np
import sympy
from oracles import Pinocchio, to_urdf

import coriolis_ros
from coriolis_ros import Dynamics


def paper_errors(bodies, trials=100):
    """The largest errors of C v, of Hdot - C - C^T twice, and of C - Gamma v, as in "Results"."""
    model, random = coriolis_ros.serial_chain(bodies), np.random.default_rng(bodies)
    oracle, dynamics = Pinocchio(model, to_urdf(model)), Dynamics(model)
    oracle.model.gravity.setZero()
    errors = []
    for _ in range(trials):
        q, v = random.uniform(0, 2 * np.pi, bodies), random.uniform(0, 10, bodies)
        dynamics.update(q, v)
        C = dynamics.C
        # The kernel forms Hdot from the same products as C, so Pinocchio's is the real check.
        theirs = oracle.C(q, v)
        differences = (
            C @ v - oracle.rnea(q, v, 0 * v),
            dynamics.Hdot - C - C.T,
            theirs + theirs.T - C - C.T,
            C - dynamics.christoffel(q) @ v,
        )
        errors.append([np.abs(difference).max() for difference in differences])
    return np.max(errors, axis=0)


def symbolic_christoffel(model):
    """Equation (GammaEq) on H from the kinetic energy, for revolute joints on a fixed base."""
    description, q = model._tree.description, sympy.symbols(f"q:{model.nv}")
    poses, H = {description.root: sympy.eye(4)}, sympy.zeros(model.nv)
    for angle, joint in zip(q, description.joints.values(), strict=True):
        K, turn = sympy.Matrix(np.cross(np.eye(3), joint.axes[0])), sympy.eye(4)
        turn[:3, :3] += sympy.sin(angle) * K + (1 - sympy.cos(angle)) * K * K
        T = poses[joint.child] = poses[joint.parent] * sympy.Matrix(joint.origin) * turn
        J, partials = sympy.Matrix(description.links[joint.child].inertia), [T.diff(x) for x in q]
        weighted = [partial * J for partial in partials]
        H += sympy.Matrix([[a.vec().dot(b.vec()) for b in partials] for a in weighted])
    dH, n = [H.diff(x) for x in q], range(model.nv)
    Gamma = [[[(dH[k][i, j] + dH[j][i, k] - dH[i][j, k]) / 2 for k in n] for j in n] for i in n]
    return q, Gamma
