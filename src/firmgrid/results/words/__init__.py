"""A result in plain words, for the terminal, the notebook, the workbook and the report."""
