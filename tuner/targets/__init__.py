"""Things that can do one run: a built-in solver, a command, a Python function."""
