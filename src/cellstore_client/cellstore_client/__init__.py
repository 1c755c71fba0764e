"""A Python client, the live commands and the HTTP gateway."""
