"""Users' files to regular series in UTC. docs/files.md describes what is read."""

from firmgrid.series.onto_timeline import lay_onto
from firmgrid.series.read import read_series
from firmgrid.series.types import Align, Quantity, ReadOptions, Role, Series

__all__ = ["Align", "Quantity", "ReadOptions", "Role", "Series", "lay_onto", "read_series"]
