import pytest
from pydantic import Field

from firmgrid.case.schema.fields import Amount, Table
from firmgrid.case.schema.site import CaseSpec
from firmgrid.server import form
from firmgrid.server.form import case_form

FIELDS = {
    f"{table}.{field['key']}": field
    for table, fields in case_form()["tables"].items()
    for field in fields
}


class Heater(Table):
    power_kw: Amount = 2.0
    """What it draws
    when it is on."""
    fee_per_day: Amount | None = Field(None, description="The rent.")


def test_every_key_has_help():
    """To mend this, put a docstring below the field that it names."""
    assert [key for key, field in FIELDS.items() if not field["help"]] == []


def test_every_key_of_the_schema_has_a_control():
    described = CaseSpec.model_json_schema()["$defs"]
    assert "BatterySpec" in described
    keys = {f"{table}.{key}" for table, one in described.items() for key in one["properties"]}
    assert not keys - FIELDS.keys()
    assert [key for key, field in FIELDS.items() if field["shapes"] == [{"kind": "any"}]] == []


def test_a_new_table_needs_no_work_on_the_form():
    tables = {}
    power, fee = tables[form._table(Heater, tables)]
    assert (power["label"], power["unit"], power["default"]) == ("Power", "kW", 2.0)
    assert power["help"] == "What it draws when it is on."
    assert (fee["label"], fee["unit"], fee["help"]) == ("Fee", "per day", "The rent.")


@pytest.mark.parametrize(
    ("key", "unit", "kinds"),
    [
        ("PvSpec.upkeep_per_kw_year", "per kW a year", ["number"]),
        ("GeneratorSpec.running_per_kw_hour", "per kW an hour", ["number"]),
        ("GridSpec.import_limit_kw", "kW", ["size", "signal"]),
        ("TariffSpec.buy", "per kWh", ["signal"]),
        ("PeriodSpec.from", "", ["clock"]),
        ("PeriodSpec.months", "", ["months"]),
        ("SignalSpec.file", "", ["file"]),
    ],
)
def test_units_and_controls(key, unit, kinds):
    assert FIELDS[key]["unit"] == unit
    assert [shape["kind"] for shape in FIELDS[key]["shapes"]] == kinds
