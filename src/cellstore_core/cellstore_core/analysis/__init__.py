"""What a layout can and cannot do, worked out from its graph."""
