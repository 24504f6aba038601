# The observer's parameters for the simulated biped. A good start for your own.
/**:
  ros__parameters:
    format_version: 2

    # Gyro and accelerometer are enough: no odometry, no orientation.
    base: imu
    imu_frame: imu

    # Velocity noise enters in proportion to gain and inertia, so heavier legs take less (1/s).
    gain: 300.0

    # Flat feet bear a torque as well as a force.
    contact_frames: [left_foot, right_foot]
    wrench_frames: [left_foot, right_foot]
    # Just above the force that a swinging foot shows (N).
    contact_threshold: 12.0

    # The model is nearly exact, so a plain threshold serves: 15% of the weight (N).
    base_force_threshold: 25.9
