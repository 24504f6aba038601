"""What every node needs of rclpy. No mathematics."""
