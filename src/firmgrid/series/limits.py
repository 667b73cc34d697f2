"""How much the reader takes. Ten years at 5 minutes are about 1.05 million steps."""

from firmgrid.errors import InputError

MAX_BYTES = 500_000_000
MAX_TREE_BYTES = 100_000_000
"""JSON and markup take many times their size in memory."""
MAX_CELLS = 60_000_000
MAX_COLUMNS = 5_000
MAX_STEPS = 6_000_000


def check_bytes(size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} holds {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Export fewer columns or a shorter period."
        )


def check_tree(size: int, kind: str) -> None:
    if size > MAX_TREE_BYTES:
        raise InputError(
            f"the file holds {size / 1e6:,.0f} MB, past the limit of "
            f"{MAX_TREE_BYTES / 1e6:,.0f} MB for {kind}. Export it as CSV, or a shorter period."
        )


def check_table(rows: int, columns: int) -> None:
    if rows > MAX_STEPS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table spans {rows:,} rows and {columns:,} columns, past the limit of "
            f"{MAX_STEPS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Export fewer "
            "columns or a shorter period."
        )
