"""The whole feedback problem as one LP or MILP: exact, slow, and the fast path's oracle."""
