"""A study from its folder to its result."""
