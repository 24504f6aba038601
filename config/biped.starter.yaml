# What `coriolis inspect` suggests for the biped. It serves for the realistic simulation.
/**:
  ros__parameters:
    format_version: 2
    base: "imu"
    imu_frame: "imu"
    contact_frames: ["left_foot", "right_foot"]
    wrench_frames: ["left_foot", "right_foot"]
