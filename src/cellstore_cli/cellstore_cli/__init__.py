"""The commands that talk to a running warehouse, and the tools with which they are declared."""
