"""Turns requests into outcomes, on as many workers as there are."""
