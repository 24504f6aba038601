# The observer's parameters for the simulated arm. A good start for your own.
/**:
  ros__parameters:
    format_version: 2
    base: fixed

    # The residual reaches 95% of a push in 3 / gain seconds.
    gain: 400.0

    # No contact_frames: no contact is expected, so every push is a collision.

    # `coriolis calibrate` fits these from a recording of free motion.
    # armature is the rotor's inertia (kg m^2), viscous its drag (N m s/rad), and
    # threshold the residual that counts as a collision (N m): 1.5 times the
    # largest in five minutes of free motion.
    joints:
      shoulder_yaw: {armature: 0.1, viscous: 0.5, threshold: 4.1}
      shoulder_pitch: {armature: 0.1, viscous: 0.5, threshold: 5.2}
      arm_roll: {armature: 0.1, viscous: 0.5, threshold: 2.2}
      elbow: {armature: 0.1, viscous: 0.5, threshold: 2.0}
      forearm_roll: {armature: 0.05, viscous: 0.2, threshold: 0.26}
      wrist_pitch: {armature: 0.05, viscous: 0.2, threshold: 0.24}
      wrist_roll: {armature: 0.05, viscous: 0.2, threshold: 0.15}
