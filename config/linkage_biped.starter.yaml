# The biped's starter file, with the loops added. It serves for the realistic simulation.
/**:
  ros__parameters:
    format_version: 2
    base: "imu"
    imu_frame: "imu"
    contact_frames: ["left_foot", "right_foot"]
    wrench_frames: ["left_foot", "right_foot"]

    # A URDF cannot hold a loop, so each four-bar is closed here. The driver reports the motors.
    loops:
      left_knee: {links: [left_knee_rod_end, left_knee_pin]}
      left_ankle: {links: [left_ankle_rod_end, left_ankle_pin]}
      right_knee: {links: [right_knee_rod_end, right_knee_pin]}
      right_ankle: {links: [right_ankle_rod_end, right_ankle_pin]}
    independent_joints: [
      left_hip_yaw, left_hip_roll, left_hip_pitch,
      left_knee_motor, left_ankle_motor, left_ankle_roll,
      right_hip_yaw, right_hip_roll, right_hip_pitch,
      right_knee_motor, right_ankle_motor, right_ankle_roll]
