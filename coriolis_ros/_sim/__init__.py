"""Robots that move under their own torques in MuJoCo, with noisy sensors and known truth."""
