"""The rules of motion: steps, the floor that they change, and when they can run."""
