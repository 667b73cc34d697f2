"""The controller that keeps a plan safe, and what it would do along given paths."""
