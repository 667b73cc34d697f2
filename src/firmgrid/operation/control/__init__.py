"""What the battery should do: the corridor, the worth of energy, and each step's rule."""
