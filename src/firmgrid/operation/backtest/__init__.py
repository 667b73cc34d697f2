"""A replay on measured days, beside its baselines."""
