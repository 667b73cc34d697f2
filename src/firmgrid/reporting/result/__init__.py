"""The report of one solve, a section to a file."""
