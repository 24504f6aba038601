"""Recordings: CSV files and ROS 2 bags in, estimates and plots out. None of it needs ROS."""
