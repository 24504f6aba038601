"""Slotine and Li's adaptive controller, with an unknown load in the hand. It needs the extra `sim`.

With s = v_ref - v, the law tau = Y theta + K s and the update dtheta/dt = P Y^T s make
s^T H s + error^T P^-1 error fall. The proof needs Hdot - 2 C to be skew, which this C gives.
"""

from pathlib import Path

import mujoco
import numpy as np

from coriolis_ros import Dynamics, Model

URDF = str(Path(__file__).parents[1] / "config" / "arm.urdf")
LOAD, ROTOR, STEP, DURATION = 2.0, 0.1, 0.001, 10.0  # kg, kg m², s, s
HOME, RATES = np.array([0.0, 0.4, 0.0, 1.2, 0.0, 0.8, 0.0]), np.linspace(1.0, 2.2, 7)  # rad, rad/s
BANDWIDTH, DAMPING = 10.0, 10.0  # 1/s, and K in N m s
LEARNING = np.repeat([3.0, 0.3, 0.01], [1, 3, 6])  # P: of the mass, its moment and its inertia


def loaded_arm() -> mujoco.MjModel:
    world = mujoco.MjSpec.from_file(URDF)
    load = world.body("gripper").add_body(pos=[0.02, 0.0, 0.08])
    load.add_geom(size=[0.04, 0.0, 0.0], mass=LOAD, contype=0, conaffinity=0)
    arm = world.compile()
    arm.dof_armature[:], arm.opt.timestep = ROTOR, STEP
    return arm


def tracking_error(adapts: bool) -> float:
    """RMS over the second half of the run, in rad."""
    arm, model = loaded_arm(), Model.from_urdf(URDF)
    data, dynamics, theta = mujoco.MjData(arm), Dynamics(model), model.inertial_parameters
    start = 10 * model.body_names.index("gripper")
    hand, errors = slice(start, start + 10), []
    data.qpos[:] = HOME
    while data.time < DURATION:
        q, v, phase = data.qpos, data.qvel, RATES * data.time
        error = HOME + 0.3 * (1.0 - np.cos(phase)) - q
        v_wanted, a_wanted = 0.3 * RATES * np.sin(phase), 0.3 * RATES**2 * np.cos(phase)
        v_ref, a_ref = v_wanted + BANDWIDTH * error, a_wanted + BANDWIDTH * (v_wanted - v)

        Y, s = dynamics.regressor(q, v, v_ref, a_ref), v_ref - v
        data.qfrc_applied[:] = Y @ theta + ROTOR * a_ref + DAMPING * s
        if adapts:
            theta[hand] += STEP * LEARNING * (s @ Y[:, hand])
        mujoco.mj_step(arm, data)
        errors.append(error)
    return float(np.sqrt(np.mean(np.square(errors[len(errors) // 2 :]))))


if __name__ == "__main__":
    print(f"Without adaptation: {1e3 * tracking_error(adapts=False):.2f} mrad")
    print(f"With adaptation:    {1e3 * tracking_error(adapts=True):.2f} mrad")
