"""Runs on the workers of a Dask cluster. They only compute: every outcome returns to the one writer."""
