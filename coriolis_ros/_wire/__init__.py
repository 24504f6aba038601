"""The bytes of messages, for the node and for bags. It imports nothing of ROS."""
