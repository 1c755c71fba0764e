"""The state folder: its SQLite database, and backups of it."""
