"""Compares configurations on the test split."""
