"""What drives agents and goals without ROS."""
