"""Monte Carlo: paths inside the ranges, and a plan run along them."""
