"""A report on the WalkSAT of Russell and Norvig's textbook."""

from studies.papers.textbook import hardness, noise

PARTS = (noise.PART, hardness.PART)
