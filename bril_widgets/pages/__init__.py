"""HTML for the report, a cell's output and the explorer's tables."""
