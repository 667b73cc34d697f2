"""The search for the cheapest safe sizes, with a proven bound."""
