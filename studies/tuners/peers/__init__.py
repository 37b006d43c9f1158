"""The other tuners. Each module has `tune(scenario, budget, repeat)`."""
