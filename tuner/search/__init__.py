"""What to run next, and what is best: a function of the seed and the outcomes, with no files, clocks or processes."""
