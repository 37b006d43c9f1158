"""The adapter for the built-in solvers: the only part of the tuner that imports `solvers`."""
