"""Propose, race, rank: a function of the seed and the outcomes, with no files, clocks or processes."""
