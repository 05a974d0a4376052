"""Dask input, reduced a partition at a time to what stands in for its rows. Internal."""
