"""What `info` and `check` find in a file."""
