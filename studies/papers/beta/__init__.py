"""Beta-WalkSAT: starts that learn from failed tries, against plain restarts."""

from studies.papers.beta import starts

PARTS = (starts.ALIKE, starts.TUNED)
