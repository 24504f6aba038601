"""Every setting, declared once, with the parameter file and the robot that they give."""
