"""Where the presets come from, and what they gain."""

from studies.papers.presets import candidates

PARTS = (candidates.PART,)
