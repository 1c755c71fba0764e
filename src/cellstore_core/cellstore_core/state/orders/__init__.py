"""Orders for containers: whether one is accepted, and what happens to it next."""
