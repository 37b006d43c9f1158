"""From the default to the winner, one parameter at a time, by real runs."""
