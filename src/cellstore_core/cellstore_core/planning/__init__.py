"""Planners, and the loop that plays a problem through one."""
