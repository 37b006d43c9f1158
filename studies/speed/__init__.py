"""How fast the built-in solvers search, load and start, beside the C probSAT and YalSAT."""
