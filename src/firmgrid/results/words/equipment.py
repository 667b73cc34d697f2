"""A system's parts in plain words: their sizes, their use, and how long they carry the load."""

from firmgrid.model.assets import GRID, Generator, User
from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import Sizes
from firmgrid.results.figures.named_sizes import NamedSizes, named_sizes
from firmgrid.results.figures.survival import Survival
from firmgrid.results.record import Record
from firmgrid.text import Rows, counted, joined, number

_LABELS = {BATTERY: "Battery", "pv": "PV", GRID: "Connection"}
_MOST_NAMED = 4
_UNITS = {BATTERY: "pack", "pv": "array"}


def label_of(name: str) -> str:
    """A user's own name stays as it is written."""
    return _LABELS.get(name, name)


def asset_words(name: str) -> str:
    return {BATTERY: "the battery", GRID: "the grid", "pv": "the PV"}.get(name, name)


def hours_words(hours: float) -> str:
    short = "1 hour" if hours == 1 else f"{number(hours)} hours"
    return short if hours < 72 else f"{number(hours / 24)} days"


def loss_words(outage: Outage) -> str:
    return f"a loss of {asset_words(outage.lose)} for {hours_words(outage.hours)}"


def load_alone_words(problem: Problem) -> str:
    """How the site would be with none of its equipment."""
    plain = all(asset.name == "pv" for asset in problem.assets if asset.sized)
    return "with no PV or battery" if plain else "on the grid alone"


def units_words(name: str, units: float) -> str:
    return counted(round(units), _UNITS.get(name, "unit"))


def equipment_rows(problem: Problem, sizes: Sizes) -> Rows:
    rows, existing = [], named_sizes(problem, problem.existing)
    for name, size in named_sizes(problem, sizes).items():
        unit = "kwh" if name == BATTERY else "kw"
        words = f"{number(size['kwh'])} kWh, " * (name == BATTERY) if "kwh" in size else ""
        words += f"{number(size['kw'])} kW"
        if size.get("units"):
            words += f" ({units_words(name, size['units'])})"
        if 0 < (old := existing[name][unit]) < size[unit] * (1 - 1e-9):
            words += f", of which {number(old)} {'kWh' if name == BATTERY else 'kW'} exists"
        rows.append((label_of(name), words if size[unit] else "none"))
    return rows


def sizes_words(sizes: NamedSizes) -> str:
    """Such as "95 kWh of battery and 74 kW of PV". Many assets are summed."""
    nouns, battery = {"pv": "PV", GRID: "connection"}, sizes.get(BATTERY, {})
    parts = []
    if kwh := battery.get("kwh"):
        parts.append(f"{number(kwh)} kWh of battery")
    elif kw := battery.get("kw"):
        parts.append(f"{number(kw)} kW of battery power")
    own = {name: size["kw"] for name, size in sizes.items() if name != BATTERY and size["kw"]}
    if len(own) > _MOST_NAMED:
        connection_kw = own.pop(GRID, 0.0)
        own = {f"supply in {len(own)} assets": sum(own.values()), GRID: connection_kw}
    parts += [f"{number(kw)} kW of {nouns.get(name, name)}" for name, kw in own.items() if kw]
    return joined(parts) or "no equipment"


def use_rows(record: Record) -> Rows:
    """What burns fuel or is shed, and the renewable share of a site that has either."""
    problem, finance, parts = record.problem, record.finance, []
    if finance is None:
        return []
    for kind, verb in ((Generator, "make"), (User, "shed")):
        names = (asset.name for asset in problem.assets if isinstance(asset, kind))
        uses = {name: use for name in names if (use := finance.assets[name]).kwh > 1e-6}
        if len(uses) > _MOST_NAMED:
            kwh = sum(use.kwh for use in uses.values())
            parts.append(f"{counted(len(uses), kind.noun)} {verb} {number(kwh)} kWh")
            continue
        for name, use in uses.items():
            hours = f" in {number(use.running_hours)} hour{'s' * (use.running_hours != 1)}"
            parts.append(f"{name} {verb}s {number(use.kwh)} kWh{hours * (kind is Generator)}")
    if finance.dumped_kwh > 1e-3:
        parts.append(f"{number(finance.dumped_kwh)} kWh is dumped")
    rows = [("Use", "; ".join(parts))] * bool(parts)
    share, asked = record.renewable_share, problem.renewable_share
    if share is not None and (parts or asked is not None or problem.grid is None):
        goal = "" if asked is None else f"; the goal is {100 * asked:g}%"
        rows.append(("Renewable share", f"{share:.1%}{goal}"))
    return rows


def has_critical_load(problem: Problem) -> bool:
    return any(user.critical for user in problem.of_kind(User).values())


def survival_words(problem: Problem, survival: Survival) -> str:
    lost = f"without {asset_words(survival.lose)}, at nominal values"
    if survival.min_hours >= survival.limit_hours and not has_critical_load(problem):
        return "not in question, as no load is critical"
    if survival.min_hours >= survival.limit_hours:
        return f"{lost}: {hours_words(survival.limit_hours)} or more from every start"
    more = " or more" * (survival.max_hours >= survival.limit_hours)
    return (
        f"{lost}: {hours_words(survival.min_hours)} from the worst start, "
        f"{hours_words(float(f'{survival.mean_hours:.3g}'))} on average, and "
        f"{hours_words(survival.max_hours)}{more} from the best"
    )
