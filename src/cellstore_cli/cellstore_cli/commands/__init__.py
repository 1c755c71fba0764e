"""The live commands, grouped by topic."""
