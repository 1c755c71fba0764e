"""RViz markers of a running warehouse."""
