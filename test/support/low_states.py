"""A Go2 on three feet, as its maker would report it."""

import numpy as np
from robots import GO2

from coriolis_ros import Dynamics, Model

FEET = [f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR")]
SETTINGS = {"base": "imu", "imu_frame": "base", "contact_frames": FEET}
MAKERS_ORDER = [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]
MESSAGES = {  # with no more than is read, and two fields that shift the rest
    "MotorState": "uint8 mode\nfloat32 q\nfloat32 dq\nfloat32 tau_est\n",
    "IMUState": "float32[3] gyroscope\nfloat32[3] accelerometer\n",
    "LowState": "uint8[3] head\nIMUState imu_state\nMotorState[20] motor_state\nuint32 tick\n",
}


def on_three_feet():
    """The joints' names, positions and efforts, and the four feet's forces."""
    model = Model.from_urdf(GO2, floating_base=True)
    dynamics, q = Dynamics(model), model.neutral()
    q[7:] = [0, 0.95, -1.5] * 3 + [0, 1.1, -2.2]
    dynamics.update(q, np.zeros(model.nv))
    g = dynamics.g.copy()
    J = np.vstack([dynamics.frame_jacobian(q, foot)[:3] for foot in FEET[:3]])
    forces = np.linalg.lstsq(J.T[:6], g[:6])[0]
    efforts = (g - J.T @ forces)[6:]
    return list(model.joint_names), q[7:], efforts, np.r_[forces, 0, 0, 0].reshape(4, 3)
