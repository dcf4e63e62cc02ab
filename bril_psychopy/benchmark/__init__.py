"""Measures the procedure: `python -m bril_psychopy.benchmark`."""
