"""The `tariff` table and records of the Utility Rate Database, laid onto a timeline."""

from firmgrid.case.rates.build import build_tariff, tariff_holidays
from firmgrid.case.rates.prices import price_signals
from firmgrid.case.rates.record import Record
from firmgrid.case.rates.urdb import read_urdb
from firmgrid.case.schema.tariff import TariffSpec

__all__ = ["Record", "TariffSpec", "build_tariff", "price_signals", "read_urdb", "tariff_holidays"]
