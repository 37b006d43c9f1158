"""Starts: the assignment from which each try sets out."""
