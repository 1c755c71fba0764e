"""The `cellstore` command and its offline verbs."""
