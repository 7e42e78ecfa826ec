"""Fits to many sets of pseudo-data: what is fitted, how it runs on Dask, and what the fits show together."""
