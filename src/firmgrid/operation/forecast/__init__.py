"""What load, PV and prices are expected to be, from what is known so far."""
