"""Tries a study's target before the budget is spent on it."""
