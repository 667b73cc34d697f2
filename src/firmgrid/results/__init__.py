"""What a solve found: its figures, its tables and its folder."""

from firmgrid.results.record import Diagnosis, GuaranteePrice, OutagePrice, Record, Remedy, Status
from firmgrid.results.result import Result

__all__ = ["Diagnosis", "GuaranteePrice", "OutagePrice", "Record", "Remedy", "Result", "Status"]
