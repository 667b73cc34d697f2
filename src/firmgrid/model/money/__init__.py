"""What equipment costs and earns over its life. The bill for energy is in `billing`."""
