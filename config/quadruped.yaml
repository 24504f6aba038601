# The observer's parameters for the simulated quadruped. A good start for your own.
/**:
  ros__parameters:
    format_version: 2

    # Gyro and accelerometer are enough: no odometry, no orientation.
    base: imu
    imu_frame: imu

    # A touchdown lasts a few milliseconds, so legs want a high bandwidth (1/s).
    # Lower it if the forces of swinging feet are noisy.
    gain: 1000.0

    # Point feet: each gives a force.
    contact_frames: [front_left_foot, front_right_foot, rear_left_foot, rear_right_foot]
    # Just above the force that a swinging foot shows (N).
    contact_threshold: 8.0

    # The model is nearly exact, so a plain threshold serves: 15% of the weight (N).
    base_force_threshold: 19.7
