"""The site's equations for given values, which solvers and controllers share."""
