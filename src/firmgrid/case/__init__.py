"""The case file: its schema, and the problem that it describes."""

from firmgrid.case.build import Case, build_case, load_case
from firmgrid.case.reading.document import CaseFile, CaseLike, Overrides, read_case_file

__all__ = ["Case", "CaseFile", "CaseLike", "Overrides", "build_case", "load_case", "read_case_file"]
