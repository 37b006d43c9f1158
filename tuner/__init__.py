"""An automated parameter tuner for solvers."""
