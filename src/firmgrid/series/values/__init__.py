"""Cells to equal steps: numbers, units, counters and gaps."""
