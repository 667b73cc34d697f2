"""The energies from which every future in the ranges, outages included, can be served."""
