"""A whole-body controller keeps a standing quadruped's centre of mass on a moving target.

The controller uses only this library. MuJoCo is the robot, so it needs the extra `sim`.
"""

from pathlib import Path

import mujoco
import numpy as np

from coriolis_ros import Dynamics, Model

URDF = Path(__file__).parents[1] / "config" / "quadruped.urdf"
BANDWIDTH = 20.0  # 1/s
SWAY, RATES = np.array([0.04, 0.03, 0.03]), np.array([3.0, 4.0, 5.0])  # m and rad/s of the target
model = Model.from_urdf(URDF, floating_base=True)
dynamics, feet = Dynamics(model), [link for link in model.link_names if link.endswith("foot")]


def torques(q, v, target):
    """`target` has the position, the velocity and the acceleration of the centre of mass."""
    J = np.vstack([dynamics.frame_jacobian(q, foot, "world")[:3] for foot in feet])
    J_dot = np.vstack([dynamics.frame_jacobian_dot(q, v, foot, "world")[:3] for foot in feet])
    A, A_dot = dynamics.centroidal_matrix(q)[:3], dynamics.centroidal_matrix_dot(q, v)[:3]
    errors = target[0] - dynamics.center_of_mass(q), target[1] - A @ v / model.mass
    wanted = target[2] + BANDWIDTH**2 * errors[0] + 2 * BANDWIDTH * errors[1]
    level = BANDWIDTH**2 * model.difference(q, model.neutral())[3:6] - 2 * BANDWIDTH * v[3:6]
    # The feet stay still, the centre of mass follows, and the trunk stays level.
    tasks = np.vstack([J, A, np.eye(model.nv)[3:6]])
    a = np.linalg.solve(tasks, np.r_[-J_dot @ v, model.mass * wanted - A_dot @ v, level])
    needed = dynamics.inverse_dynamics(q, v, a)
    forces = np.linalg.lstsq(J.T[:6], needed[:6], rcond=None)[0]  # The base has no motor.
    return (needed - J.T @ forces)[6:]


def standing_robot():
    spec = mujoco.MjSpec.from_file(str(URDF))
    spec.compiler.fusestatic, spec.option.timestep = False, 0.001
    spec.body(model.base_link).add_freejoint()
    for geom in spec.geoms:
        geom.conaffinity = 0  # Links touch only the floor.
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[1, 1, 0.1])
    robot = spec.compile()
    data = mujoco.MjData(robot)
    data.qpos[7:] = [0.0, 0.8, -1.6] * 4
    mujoco.mj_forward(robot, data)
    data.qpos[2] -= data.contact.dist.min()
    return robot, data


def tracking_errors(seconds=3.0):
    """The distance from the target in m, at every millisecond."""
    (robot, data), start, errors = standing_robot(), None, []
    while data.time < seconds:
        mujoco.mj_step1(robot, data)
        # MuJoCo has w first in its quaternion, and the base's linear velocity in the world.
        q = np.r_[data.qpos[:3], data.qpos[4:7], data.qpos[3], data.qpos[7:]]
        v = np.r_[data.qvel[:3] @ data.xmat[1].reshape(3, 3), data.qvel[3:]]
        start = data.subtree_com[1].copy() if start is None else start
        cosine, sine = np.cos(RATES * data.time), np.sin(RATES * data.time)
        target = (
            start + SWAY * (cosine - 1) / 2,
            -SWAY * RATES * sine / 2,
            -SWAY * RATES**2 * cosine / 2,
        )
        data.qfrc_applied[6:] = torques(q, v, target)
        errors.append(np.linalg.norm(data.subtree_com[1] - target[0]))
        mujoco.mj_step2(robot, data)
    return np.array(errors)


if __name__ == "__main__":
    print(f"The centre of mass stays within {1e3 * tracking_errors().max():.1f} mm of its target.")
