"""The view in a browser: a page of our own around a 3D canvas that viser draws."""
