"""The `tariff` table and records of the Utility Rate Database, laid onto a timeline."""

from firmgrid.case.rates.build import LaidTariff, build_tariff
from firmgrid.case.rates.record import Record
from firmgrid.case.rates.schema import TariffSpec
from firmgrid.case.rates.urdb import read_urdb

__all__ = ["LaidTariff", "Record", "TariffSpec", "build_tariff", "read_urdb"]
