/**:
  ros__parameters:
    format_version: 1
    urdf: "/robots/my arm.urdf"
    locked_joints: ["y"]
    base: "imu"
    gain: 250.0
    contact_frames: ["tool"]
    wrench_frames: ["tool"]
    joints:
      arm.1:
        effort_scale: -2.5
        armature: 0.1
        viscous: 0.2
        coulomb: 0.3
        bias: -1.0e-05
        threshold: 1.5
      y:
        locked_position: 0.02
    links:
      tool:
        inertia: [0.5, 0.0, 0.0, 0.03, 0.001, 0.0, 0.0, 0.002, 1.0e-07, 0.002]
