"""The node that runs the drives and reads the sensors of one bus segment."""
