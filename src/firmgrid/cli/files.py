"""The commands that look at the user's downloads."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from firmgrid.cli.common import JsonOption, show
from firmgrid.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, JSON, a workbook or XML.")],
    column: Annotated[str | None, _option("NAME", "Part of a column's or register's name.")] = None,
    unit: Annotated[str | None, _option("UNIT", "Such as kW, Wh, EUR/MWh or p/kWh.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "Such as Europe/Berlin or UTC+10.")] = None,
    stamps: Annotated[str | None, _option("SIDE", "start or end of each interval.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "day_first or month_first.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    cumulative: Annotated[
        bool | None, typer.Option(help="Whether the values are readings of a counter.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Say how a meter, PV, price or weather file is read."""
    from firmgrid.api.inspect import inspect

    choices: dict[str, Any] = {"stamps": stamps, "date_order": date_order, "decimal": decimal}
    with _naming_flags():
        found = inspect(
            file,
            column=column,
            unit=unit,
            timezone=timezone,
            cumulative=cumulative,
            sheet=sheet,
            **{name: word and word.lower().replace("-", "_") for name, word in choices.items()},
        )
    show(replace(found, assumed=tuple(map(_as_flags, found.assumed))), as_json)


def init(
    load: Annotated[Path | None, _option("FILE", "A meter export or a load profile.")] = None,
    pv: Annotated[Path | None, _option("FILE", "Measured or modelled PV output.")] = None,
    prices: Annotated[Path | None, _option("FILE", "Prices to buy, and maybe to sell.")] = None,
    tariff: Annotated[Path | None, _option("FILE", "A Utility Rate Database record.")] = None,
    weather: Annotated[Path | None, _option("FILE", "For PV: EPW, TMY3, NSRDB or PVGIS.")] = None,
    location: Annotated[
        str | None, _option("LAT,LON", "For PV: fetch a typical year from PVGIS.")
    ] = None,
    out: Annotated[Path, _option("FILE", "The case file to write.")] = Path("case.toml"),
    timezone: Annotated[str | None, _option("ZONE", "The site's, such as Europe/Berlin.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented case file from your own files."""
    from firmgrid.api.init import init

    with _naming_flags("out|force|timezone|pv|weather|location"):
        written = init(
            load=load,
            pv=pv,
            prices=prices,
            tariff=tariff,
            weather=weather,
            location=location,
            out=out,
            timezone=timezone,
            force=force,
        )
    show(written, as_json)


def _as_flags(text: str, names: str = "[a-z_]+") -> str:
    """The API names an option as `date_order`; here it is --date-order."""
    return re.sub(f"`({names})`", lambda match: "--" + match[1].replace("_", "-"), text)


@contextmanager
def _naming_flags(names: str = "[a-z_]+") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(_as_flags(str(error), names)) from None
