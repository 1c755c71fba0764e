"""Markers for RViz, and its configuration."""
