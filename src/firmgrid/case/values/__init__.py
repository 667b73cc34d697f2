"""From a case's signals to values and ranges on its timeline."""
