"""The grid's emission factor. It is only counted, so it is no part of the ranges."""

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.values.on_timeline import nominal_values
from firmgrid.case.values.signals import read_signal
from firmgrid.model.arrays import Floats
from firmgrid.model.assets.generator import MOST_CO2_KG_PER_KWH
from firmgrid.model.quantities import Quantity
from firmgrid.model.timeline import Timeline

_GRID_CO2 = Quantity("co2_kg_per_kwh", "emissions", "grid.co2_kg_per_kwh", "emission factor")


def grid_emissions(file: CaseFile, timeline: Timeline) -> tuple[Floats | None, tuple[str, ...]]:
    """The kg for each kWh in each step, if the case states them, and what was assumed."""
    grid = file.spec.grid
    if grid.co2_kg_per_kwh is None or not grid.connected:
        return None, ()
    signal = read_signal(file, _GRID_CO2, grid.co2_kg_per_kwh, 1.0)
    values, notes = nominal_values(file, signal, timeline)
    if not 0 <= values.mean() <= MOST_CO2_KG_PER_KWH:
        fix = 'Set unit to "g/kWh", "kg/MWh" or "lb/MWh"' if signal.terms else "Write 400 g as 0.4"
        raise file.error(
            _GRID_CO2.key,
            f"averages {values.mean():.4g} kg a kWh, and must be from 0 to "
            f"{MOST_CO2_KG_PER_KWH}. {fix}.",
        )
    return values, notes
