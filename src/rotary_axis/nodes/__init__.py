"""rclpy nodes. They only translate between messages and calls."""
