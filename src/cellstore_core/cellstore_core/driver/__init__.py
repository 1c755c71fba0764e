"""A driver: the state machine for one bus segment, and the interface of its back ends."""
