"""The guarantee in a buyer's words. The proof states it exactly."""

from firmgrid.model.assets import User
from firmgrid.reporting.parts.common import sentence
from firmgrid.results import Record
from firmgrid.results.figures.risk import chance_words
from firmgrid.results.words import summary
from firmgrid.text import Rows, joined, number


def promise_rows(record: Record) -> Rows:
    ranges = sentence(summary.range_words(record.problem, keys=False))
    rows = [("Guarantee", _promise(record)), ("Ranges", f"{ranges}.")]
    if (risk := record.risk) and risk.next_year is not None and risk.headroom is not None:
        chance = f"The chance that the load outgrows this design is {chance_words(risk)}"
        rows.append(
            ("Next year", " ".join((f"{chance}, going by {risk.evidence}.", *risk.caveats)))
        )
    return rows


def _promise(record: Record) -> str:
    problem = record.problem
    shed = any(user.shed_per_kwh is not None for user in problem.of_kind(User).values())
    kept = ["all load that may not be shed is served" if shed else "the load is served"]
    words = f"Anywhere in the ranges below, {joined([*kept, *_limits(record)])}"
    if record.battery_kwh:
        fixed = problem.policy == "open_loop"
        words += f", if the battery keeps {'to its schedule' if fixed else 'the planned reserve'}"
    parts = f"{words}.", summary.outage_words(problem), _money(record), summary.CAVEAT
    return " ".join(filter(None, parts))


def _limits(record: Record) -> list[str]:
    problem, plan = record.problem, record.plan
    assert plan is not None
    found = []
    for flow, limit in (("import", problem.import_limit_kw), ("export", problem.export_limit_kw)):
        kw = limit(problem.nominal, plan.sizes)
        if problem.grid is not None and kw.min() < float("inf"):
            steady = kw.min() == kw.max()
            found.append(f"{flow} stays within {f'{number(kw[0])} kW' if steady else 'its limit'}")
    return found


def _money(record: Record) -> str:
    if record.problem.policy == "open_loop":
        return f"The cost is {summary.cost_words(record)}."
    return "The money is an estimate."
