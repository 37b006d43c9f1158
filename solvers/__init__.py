"""Local-search SAT solvers."""
