"""Real solvers with their own defaults, on budgets of a few hundred runs."""
