"""Priors, the PyMC model, sampling, and what is computed from the draws."""
