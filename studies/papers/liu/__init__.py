"""Liu: An efficient implementation for WalkSAT."""

from studies.papers.liu import caching, noise

PARTS = (noise.BEST_P1, noise.RANKING, caching.PART)
