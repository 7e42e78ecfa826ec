"""Parametrisations of the densities at the input scale."""
