"""Returns and emissions in plain words."""

from firmgrid.results.figures.emissions import Emissions
from firmgrid.results.figures.finance import Finance
from firmgrid.text import Rows, counted, money, number


def return_rows(finance: Finance, currency: str) -> Rows:
    rows = []
    if finance.net_present_value is not None:
        rows.append(("Return", _return_words(finance, finance.net_present_value, currency)))
    elif finance.upkeep_per_year is not None:
        why = "none can be stated, as the island cannot serve its load as it stands"
        rows.append(("Return", why))
    if finance.levelised_cost_per_kwh is not None:
        words = f"{unit_price_words(finance.levelised_cost_per_kwh, currency)} a kWh served"
        if finance.capital and (before := finance.levelised_cost_before_per_kwh) is not None:
            words += f"; {unit_price_words(before, currency)} as the site stands"
        rows.append(("Levelised cost", words))
    return rows


def unit_price_words(per_kwh: float, currency: str) -> str:
    return f"{number(per_kwh)} {currency}".rstrip()


def _return_words(finance: Finance, value: float, currency: str) -> str:
    parts = [f"net present value {money(value, currency)}"]
    if finance.internal_rate_of_return is not None:
        parts.append(f"internal rate of return {finance.internal_rate_of_return:.1%}")
    if finance.capital:
        parts.append(payback_words(finance))
        if finance.payback_years and (years := finance.discounted_payback_years):
            parts[-1] += f" ({years:.1f} discounted)" * (years >= 0.1)
    return "; ".join(parts)


def payback_words(finance: Finance) -> str:
    if years := finance.payback_years:
        return f"pays back in {years:.1f} years" if years >= 0.1 else "pays back within weeks"
    if finance.incentives >= finance.capital and (finance.net_present_value or 0) >= 0:
        return "pays back at once"
    if (finance.saving_per_year or 0) > 0 > sum(year.net for year in finance.cash_flow):
        return f"does not pay back in {counted(len(finance.cash_flow) - 1, 'year')}"
    return "never pays back"


def emission_rows(found: Emissions | None) -> Rows:
    if found is None:
        return []
    others = {
        "as the site stands": found.tonnes_per_year_before,
        "on the grid alone": found.tonnes_per_year_without,
    }
    parts = {number(found.tonnes_per_year): "of CO2 a year"}
    for words, tonnes in others.items():
        if tonnes is not None:
            parts.setdefault(number(tonnes), words)
    text = "; ".join(f"{tonnes} t {words}" for tonnes, words in parts.items())
    if found.export_tonnes_per_year > 5e-4:
        text += f"; export may avoid {number(found.export_tonnes_per_year)} t elsewhere"
    return [("Emissions", text)]
