"""The commands' results as text, JSON and HTML."""
