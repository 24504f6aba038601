"""What to start, and two ways to start it: `ros2 launch`, or plain child processes."""
