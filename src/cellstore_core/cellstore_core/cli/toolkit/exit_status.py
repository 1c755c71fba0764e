"""What a shell reports for a process that SIGINT or SIGPIPE ended."""

INTERRUPTED = 130
PIPE_CLOSED = 141
