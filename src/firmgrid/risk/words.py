"""The evidence and its limits, in the words that go wherever one of its figures is shown."""

from collections.abc import Iterable

from firmgrid.risk.evidence import YEAR_DAYS, Evidence
from firmgrid.risk.table import Table, shipped


def table_words(table: Table) -> str:
    return (
        f"{table.pairs} pairs of years at {table.buildings} university buildings in one city, "
        "metered hourly"
    )


def key_words(keys: Iterable[str]) -> str:
    """A sentence to follow another, if any of a case's keys is a `risk`."""
    stated = any(key.endswith(".risk") for key in keys)
    return f" A risk is judged from {table_words(shipped())}." * stated


def source_words(evidence: Evidence) -> str:
    words = table_words(evidence.table)
    if count := len(evidence.changes):
        words += (
            f", and this site's own {count} changes from year to year, which count for "
            f"{evidence.own_weight:.0%}"
        )
    return words


def doubts(evidence: Evidence) -> list[str]:
    """Where this load is unlike those that were measured."""
    table, found = evidence.table, []
    if evidence.days < YEAR_DAYS:
        found.append(
            "The data is less than a year, so the chance is for the same dates only. Over a whole "
            "year it may be far higher."
        )
    if not table.least_kw <= evidence.mean_kw <= table.most_kw:
        side = "smaller" if evidence.mean_kw < table.least_kw else "larger"
        found.append(f"This load is {side} than any of those buildings.")
    return found
