"""The rclpy nodes. They convert, call and publish."""
