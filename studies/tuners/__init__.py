"""This tuner against irace, SMAC3, Optuna and random search, at equal spent steps."""
