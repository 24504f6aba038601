"""The estimator inside a MuJoCo control loop, without ROS. It needs the extra `sim`."""

from pathlib import Path

import mujoco
import numpy as np

from coriolis_ros import Estimator

URDF = str(Path(__file__).parents[1] / "config" / "arm.urdf")
PUSH = np.array([0.0, 30.0, -10.0])  # N, on the gripper from 0.5 s on

model = mujoco.MjModel.from_xml_path(URDF)
model.dof_armature[:], model.opt.timestep = 0.1, 0.001
data, gripper = mujoco.MjData(model), model.body("gripper").id
data.qpos[:] = home = np.array([0.0, 0.4, 0.0, 1.2, 0.0, 0.8, 0.0])

estimator = Estimator(URDF, contact_frames=["gripper"], contact_threshold=10.0, gain=200.0)
estimator.set(joints={name: {"armature": 0.1} for name in estimator.joint_names})

for step in range(1000):
    mujoco.mj_step1(model, data)
    effort = data.qfrc_bias + 200.0 * (home - data.qpos) - 20.0 * data.qvel
    estimate = estimator.update(data.time, data.qpos, data.qvel, effort)

    data.qfrc_applied[:] = effort
    if data.time > 0.5:
        point = data.xpos[gripper]
        mujoco.mj_applyFT(model, data, PUSH, np.zeros(3), point, gripper, data.qfrc_applied)
    mujoco.mj_step2(model, data)
    if step % 200 == 199:
        force, touches = estimate.wrenches[0, :3].round(1), estimate.in_contact[0]
        print(f"{data.time:.1f} s: force {force} N, contact {touches}")
