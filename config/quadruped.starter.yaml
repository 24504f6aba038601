# What `coriolis inspect` suggests for the quadruped. It serves for the realistic simulation.
/**:
  ros__parameters:
    format_version: 2
    base: "imu"
    imu_frame: "imu"
    contact_frames: ["front_left_foot", "front_right_foot", "rear_left_foot", "rear_right_foot"]
