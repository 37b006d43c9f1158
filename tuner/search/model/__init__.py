"""One model of all runs: what instances and configurations each add to a cost, and what neighbours share."""
