"""The exact worst case of each policy."""
