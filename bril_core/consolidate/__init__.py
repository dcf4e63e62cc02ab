"""Consolidation: whole clouds in place of the normality filter's fragments."""

from bril_core.consolidate.search import iterate_and_consolidate

__all__ = ["iterate_and_consolidate"]
