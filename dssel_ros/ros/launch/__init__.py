"""What the launch files and `dssel team` need in order to start nodes."""
