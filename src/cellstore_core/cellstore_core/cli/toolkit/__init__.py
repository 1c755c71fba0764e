"""Argument types, exit statuses and tables, also for the commands of other packages."""
