"""The figures that are worked out from a plan: money, emissions, risk and survival."""
