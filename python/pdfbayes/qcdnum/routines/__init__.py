"""The original's user routines, each declared once as a method, in one module for each chapter of its manuals."""
