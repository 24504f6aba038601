"""Slow, dense dynamics straight from a description, which shares nothing with the kernels.

It uses the paper's Jacobian sums, equations (CGlobal) and (gianluca), in each link's own frame.
Every joint is one body with a motion subspace of several columns, and its axes may move.
"""

import numpy as np

from coriolis_ros import ModelBuilder

KINDS = (
    "revolute",
    "continuous",
    "prismatic",
    "helical",
    "universal",
    "planar",
    "spherical",
    "floating",
    "fixed",
)


def skew(u):
    return np.cross(np.eye(3), u)


def turned(axis, angle):
    along = np.outer(axis, axis)
    return along + np.cos(angle) * (np.eye(3) - along) + np.sin(angle) * skew(axis)


def from_quaternion(xyzw):
    xyz, w = xyzw[:3], xyzw[3]
    return ((w * w - xyz @ xyz) * np.eye(3) + 2 * np.outer(xyz, xyz) + 2 * w * skew(xyz)) / (
        xyzw @ xyzw
    )


def pose(R=None, p=(0, 0, 0)):
    T = np.eye(4)
    T[:3, :3], T[:3, 3] = np.eye(3) if R is None else R, p
    return T


def motion_transform(T):
    """Into the frame whose pose is T. Spatial vectors have their angular part first."""
    E = T[:3, :3].T
    return np.block([[E, 0 * E], [-E @ skew(T[:3, 3]), E]])


def cross(v):
    return np.block([[skew(v[:3]), np.zeros((3, 3))], [skew(v[3:]), skew(v[:3])]])


def christoffel_factor(v, I):
    n, f = np.split(I @ v, 2)
    swapped = -np.block([[skew(n), skew(f)], [skew(f), np.zeros((3, 3))]])
    return 0.5 * (-cross(v).T @ I + swapped - I @ cross(v))


def simple_factor(v, I):
    return -cross(v).T @ I


def spatial_inertia(J):
    tensor = np.trace(J[:3, :3]) * np.eye(3) - J[:3, :3]
    return np.block([[tensor, skew(J[:3, 3])], [skew(J[:3, 3]).T, J[3, 3] * np.eye(3)]])


def joint_motion(kind, axes, pitch, q, v):
    """The child's pose, its motion subspace Phi, and the rate of Phi in the child's frame."""
    zero = np.zeros(3)
    if kind == "fixed":
        return np.eye(4), np.zeros((6, 0)), np.zeros((6, 0))
    if kind == "spherical":
        return pose(from_quaternion(q[:4])), np.eye(6)[:, :3], np.zeros((6, 3))
    if kind == "floating":
        return pose(from_quaternion(q[3:7]), q[:3]), np.roll(np.eye(6), 3, axis=1), np.zeros((6, 6))
    a = axes[0]
    if kind == "prismatic":
        return pose(None, q[0] * a), np.c_[np.r_[zero, a]], np.zeros((6, 1))
    if kind == "universal":
        b, second = axes[1], turned(axes[1], q[1])
        Phi = np.c_[np.r_[second.T @ a, zero], np.r_[b, zero]]
        ring = np.c_[np.r_[-v[1] * np.cross(b, second.T @ a), zero], np.zeros(6)]
        return pose(turned(a, q[0]) @ second), Phi, ring
    if kind == "planar":
        x = np.roll(np.eye(3)[np.argmax(np.abs(a))], 1)
        x = (x - (x @ a) * a) / np.linalg.norm(x - (x @ a) * a)
        R, plane = turned(a, q[2]), np.c_[x, np.cross(a, x)]
        Phi, ring = np.zeros((2, 6, 3))
        Phi[3:, :2], Phi[:3, 2], ring[3:, :2] = R.T @ plane, a, -v[2] * skew(a) @ R.T @ plane
        return pose(R, plane @ q[:2]), Phi, ring
    return pose(turned(a, q[0]), pitch * q[0] * a), np.c_[np.r_[a, pitch * a]], np.zeros((6, 1))


def jacobian_sums(model, q, v, factor=christoffel_factor, gravity=(0, 0, -9.81)):
    """H, C, g, and each link's (pose, Jacobian), for a model without followers."""
    description, nv = model._tree.description, model.nv
    links = {description.root: (np.eye(4), np.zeros((6, nv)), np.zeros((6, nv)))}
    joints = [
        (j.kind, j.axes, j.pitch, j.parent, j.child, j.origin) for j in description.joints.values()
    ]
    if model.floating_base and description.base_joint is None:
        joints.insert(0, ("floating", (), 0, description.root, description.root, np.eye(4)))
    at_q = at_v = 0
    for kind, axes, pitch, parent, child, origin in joints:
        motion, Phi, ring = joint_motion(kind, axes, pitch, q[at_q:], v[at_v:])
        T, J, Jdot = links[parent]
        X, own = motion_transform(origin @ motion), slice(at_v, at_v + Phi.shape[1])
        J, Jdot = X @ J, X @ Jdot
        J[:, own] = Phi
        Jdot[:, own] = cross(J @ v) @ Phi + ring
        links[child] = T @ origin @ motion, J, Jdot
        at_v, at_q = own.stop, at_q + Phi.shape[1] + (kind in ("spherical", "floating"))
    H, C, g = np.zeros((nv, nv)), np.zeros((nv, nv)), np.zeros(nv)
    for name, (T, J, Jdot) in links.items():
        I = spatial_inertia(description.links[name].inertia)
        H += J.T @ I @ J
        C += J.T @ (factor(J @ v, I) @ J + I @ Jdot)
        g -= J.T @ I @ np.r_[np.zeros(3), T[:3, :3].T @ gravity]
    return H, C, g, {name: (T, J) for name, (T, J, _) in links.items()}


def moved_along(model, q, v, time):
    """q after `time` at the speeds v, exact to first order."""
    q = q.copy()
    for name, body in zip(model._tree.body_names, model._tree.bodies, strict=True):
        at, rate, run = body["q_index"], v[body["v_index"] :], body["run"]
        if name in model._tree.followers:
            continue
        if body["scalar"]:
            q[at] += time * rate[0]
        elif run:
            quaternion, w = q[at + run - 3 : at + run + 1], rate[run - 3 : run]
            if run == 6:
                q[at : at + 3] += time * from_quaternion(quaternion) @ rate[:3]
            xyz, real = quaternion[:3], quaternion[3]
            quaternion += 0.5 * time * np.r_[real * w + np.cross(xyz, w), -xyz @ w]
    return q


def random_tree(random, kinds, mimics=None):
    """A builder with one joint of each given kind, on random parents. A few links are massless."""
    builder = ModelBuilder()
    for link in range(len(kinds) + 1):
        mass, spread = random.uniform(0.2, 2) * (link % 5 != 3), random.uniform(0.001, 0.02, 3)
        com, rpy = random.uniform(-0.3, 0.3, (2, 3))
        builder.add_link(f"link{link}", mass, com, mass * (spread.sum() - spread), rpy)
    for index, kind in enumerate(kinds):
        xyz, rpy, axis, second_axis = random.uniform(-1, 1, (4, 3))
        builder.add_joint(
            f"joint{index}",
            kind,
            f"link{random.integers(max(index - 2, 0) * random.integers(2), index + 1)}",
            f"link{index + 1}",
            xyz=xyz,
            rpy=rpy,
            axis=axis,
            second_axis=second_axis,
            pitch=0.1 * (kind == "helical"),
            mimic=(mimics or {}).get(index),
        )
    return builder
