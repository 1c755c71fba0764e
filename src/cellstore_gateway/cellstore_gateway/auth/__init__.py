"""Tokens, users and sessions, and the guard that checks every request against them."""
