"""Cheap blocks of cells to tile a warehouse from."""
