"""Transfers: the plan, when each is released, the hand-off with the drivers, and what the sensors say."""
