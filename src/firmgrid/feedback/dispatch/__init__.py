"""The cheapest way to run given sizes inside their corridor, and bounds on what that costs."""
