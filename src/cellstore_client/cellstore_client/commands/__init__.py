"""The live commands. A module holds several that belong together."""
