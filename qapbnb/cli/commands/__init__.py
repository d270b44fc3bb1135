"""One module a command, so that each imports only what it needs. Its `run(arguments)` returns the exit status."""
