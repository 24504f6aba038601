"""The observer node, and what every node needs of rclpy. No mathematics."""
