"""The paper's validation on the ZEUS response. ``python -m validation`` makes the figures and numbers of the docs."""
