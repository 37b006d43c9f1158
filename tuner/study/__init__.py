"""A study from its folder to its result. Start at `run.py`."""
