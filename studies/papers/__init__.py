"""Repeats the experiments of the five papers that the built-in solvers come from."""
