"""Scripts that make and test the table behind `load.risk`. docs/risk.md has the method."""
