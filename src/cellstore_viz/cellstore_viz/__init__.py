"""RViz markers and the browser view of a running warehouse."""
