"""Pick rules: which variable of an unsatisfied clause to flip."""
