"""A system's parts in plain words: their sizes, their use, and how long they carry the load."""

from firmgrid.model.assets import GRID, Generator, User
from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.results.named_sizes import NamedSizes, named_sizes
from firmgrid.results.record import Record
from firmgrid.results.survival import Survival
from firmgrid.text import Rows, counted, number

_LABELS = {BATTERY: "Battery", "pv": "PV", GRID: "Connection"}
_UNITS = {BATTERY: "pack", "pv": "array"}


def label_of(name: str) -> str:
    """A user's own name stays as it is written."""
    return _LABELS.get(name, name)


def asset_words(name: str) -> str:
    return {BATTERY: "the battery", GRID: "the grid", "pv": "the PV"}.get(name, name)


def hours_words(hours: float) -> str:
    short = "1 hour" if hours == 1 else f"{number(hours)} hours"
    return short if hours < 72 else f"{number(hours / 24)} days"


def equipment_rows(problem: Problem, sizes: Sizes) -> Rows:
    rows, existing = [], named_sizes(problem, problem.existing)
    for name, size in named_sizes(problem, sizes).items():
        unit = "kwh" if name == BATTERY else "kw"
        words = f"{number(size['kwh'])} kWh, " * (name == BATTERY) if "kwh" in size else ""
        words += f"{number(size['kw'])} kW"
        if size.get("units"):
            words += f" ({counted(round(size['units']), _UNITS.get(name, 'unit'))})"
        if 0 < (old := existing[name][unit]) < size[unit] * (1 - 1e-9):
            words += f", of which {number(old)} {'kWh' if name == BATTERY else 'kW'} exists"
        rows.append((label_of(name), words if size[unit] else "none"))
    return rows


def sizes_words(sizes: NamedSizes) -> str:
    """Such as "95 kWh of battery and 74 kW of PV"."""
    nouns = {"pv": "PV", GRID: "connection"}
    parts = [
        f"{number(size['kwh'])} kWh of battery"
        if name == BATTERY
        else f"{number(size['kw'])} kW of {nouns.get(name, name)}"
        for name, size in sizes.items()
        if size.get("kwh", size.get("kw"))
    ]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:]))) or "no equipment"


def use_rows(record: Record) -> Rows:
    """What burns fuel or is shed, and the renewable share of a site that has either."""
    problem, finance, parts = record.problem, record.finance, []
    if finance is None:
        return []
    for generator in problem.of_kind(Generator).values():
        if (use := finance.assets[generator.name]).kwh > 1e-6:
            parts.append(
                f"{generator.name} makes {number(use.kwh)} kWh in {number(use.running_hours)} hours"
            )
    for user in problem.of_kind(User).values():
        if (use := finance.assets[user.name]).kwh > 1e-6:
            parts.append(f"{user.name} sheds {number(use.kwh)} kWh")
    if finance.dumped_kwh > 1e-3:
        parts.append(f"{number(finance.dumped_kwh)} kWh is dumped")
    rows = [("Use", "; ".join(parts))] * bool(parts)
    share, asked = record.renewable_share, problem.renewable_share
    if share is not None and (parts or asked is not None or problem.grid is None):
        goal = "" if asked is None else f"; the goal is {100 * asked:g}%"
        rows.append(("Renewable share", f"{share:.1%}{goal}"))
    return rows


def survival_words(survival: Survival) -> str:
    lost = f"without {asset_words(survival.lose)}, at nominal values"
    if survival.min_hours >= survival.limit_hours:
        return f"{lost}: {hours_words(survival.limit_hours)} or more from every start"
    more = " or more" * (survival.max_hours >= survival.limit_hours)
    return (
        f"{lost}: {hours_words(survival.min_hours)} from the worst start, "
        f"{hours_words(survival.mean_hours)} on average, and "
        f"{hours_words(survival.max_hours)}{more} from the best"
    )
