"""How much more next year may ask of a design than the load that it was sized on."""

from firmgrid.risk.evidence import LEAST_RISK, YEAR_DAYS, Evidence, evidence_of, own_changes

__all__ = ["LEAST_RISK", "YEAR_DAYS", "Evidence", "evidence_of", "own_changes"]
