"""Many cases at once: sweeps, and the paper's study."""
