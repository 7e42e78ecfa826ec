"""Data sets, their folder format and their importers."""
