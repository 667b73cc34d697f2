"""The evidence and its limits, in the words that go wherever one of its figures is shown."""

from firmgrid.risk.evidence import YEAR_DAYS, Evidence


def source_words(evidence: Evidence) -> str:
    table = evidence.table
    words = f"{table.pairs} pairs of years at {table.buildings} university buildings in one city, "
    words += "metered hourly"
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
