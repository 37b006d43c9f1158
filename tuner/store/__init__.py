"""A study's files. All SQL is here, and so is the rule for which runs count."""
