"""The state node: the one writer of the record, and the copies that others keep of it."""
