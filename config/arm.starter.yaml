# What `coriolis inspect` suggests for the arm. It serves for the realistic simulation.
/**:
  ros__parameters:
    format_version: 2
