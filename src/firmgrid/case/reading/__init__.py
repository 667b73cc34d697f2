"""From a case's text and its overrides to checked tables."""
