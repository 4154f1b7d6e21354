"""The rclpy nodes, and their parts."""
