"""From the default to the challenger, one parameter at a time, by real runs."""
