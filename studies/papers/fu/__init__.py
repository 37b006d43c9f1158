"""Fu, Xu, Chen and Liu (2020): Improving WalkSAT for random 3-SAT problems."""

from studies.papers.fu import allocation, comparison, sensitivity, tuning

PARTS = (allocation.PART, sensitivity.PART, tuning.PART, comparison.PART)
