"""The small process that runs a command, limits it and reads its output.

It is started without `tuner` on its path, so that it stays quick to start and cheap to spawn from.
Its modules import only the standard library and each other.
"""
