"""A made-up sky, from textbook geometry, written in each format with that format's own clock."""

import json
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.case import load_case

GREENSBORO = Path(find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"
"""The TMY3 file that pvlib ships."""


@dataclass(frozen=True)
class Sky:
    latitude: float = -33.9
    longitude: float = 151.2
    zone: float = 10
    start: str = "2021-03-01"
    days: int = 4

    def stamps(self, minutes=60):
        """The start of each step, on whichever clock the file keeps."""
        return pd.date_range(self.start, periods=self.days * 1440 // minutes, freq=f"{minutes}min")

    def light(self, wall, zone, after_minutes):
        """GHI, DNI and DHI, with a haze that changes by the day."""
        utc = wall + pd.Timedelta(minutes=after_minutes - 60 * zone)
        day = utc.day_of_year.to_numpy()
        b = 2 * np.pi * (day - 81) / 364
        solar = utc.hour + utc.minute / 60 + self.longitude / 15
        solar += (9.87 * np.sin(2 * b) - 7.53 * np.cos(b) - 1.5 * np.sin(b)) / 60
        tilt, north = np.radians(23.45) * np.sin(b), np.radians(self.latitude)
        hour = np.radians(15 * (solar.to_numpy() - 12))
        up = np.maximum(
            np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(hour), 0
        )
        local_day = (utc + pd.Timedelta(hours=self.longitude / 15)).day.to_numpy()
        dni, dhi = (900 - 100 * (local_day % 4)) * up**0.3, 120 * up**0.5
        return np.round([dni * up + dhi, dni, dhi], 1).T

    def epw(self, minutes=60, pvgis_minutes=None):
        wall, pvgis = self.stamps(minutes), pvgis_minutes is not None
        light = self.light(wall, *((0, pvgis_minutes) if pvgis else (self.zone, minutes / 2)))
        names = "unknown,-,unknown,ECMWF/ERA,unknown" if pvgis else "Madeup,NSW,AUS,Test,1"
        remark = f"Irradiance Time Offset (h):{pvgis_minutes / 60 - 1:.4f}" if pvgis else ""
        head = [
            f"LOCATION,{names},{self.latitude},{self.longitude},{self.zone},20",
            "DESIGN CONDITIONS,0",
            "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,0",
            "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
            "COMMENTS 1,",
            f"COMMENTS 2,{remark}",
            f"DATA PERIODS,1,{60 // minutes},Data,Sunday, 1/ 1,12/31",
        ]
        rows = [
            f"{t.year},{t.month},{t.day},{t.hour + 1},{t.minute + minutes},?9?9,20.0,9,50,101000,"
            f"0,0,300,{g},{n},{d},0,0,0,0,180,5.0,5,5,9,77777,9,999999999,0,0,0,88,0,0,0"
            for t, (g, n, d) in zip(wall, light, strict=True)
        ]
        return "\n".join([*head, *rows, ""])

    def tmy3(self):
        wall = self.stamps()
        head = [
            f'1,"MADEUP, INTL",NS,{self.zone},{self.latitude},{self.longitude},20',
            "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),"
            "Dry-bulb (C),Wspd (m/s)",
        ]
        rows = [
            f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{g},1,{n},{d},20.0,5.0"
            for t, (g, n, d) in zip(wall, self.light(wall, self.zone, 30), strict=True)
        ]
        return "\n".join([*head, *rows, ""])

    def nsrdb(self, minutes=60, utc=False, leap_day=True):
        zone = 0 if utc else self.zone
        wall = self.stamps(minutes) + pd.Timedelta(minutes=30 * (minutes == 60))
        wall = wall[leap_day | (wall.month != 2) | (wall.day != 29)]
        head = [
            "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,"
            "Local Time Zone,Wind Speed",
            f"NSRDB,1,-,-,-,{self.latitude},{self.longitude},{zone},20,{self.zone},m/s",
            "Year,Month,Day,Hour,Minute,Clearsky GHI,DNI,DHI,GHI,Temperature,Wind Speed",
        ]
        rows = [
            f"{t.year},{t.month},{t.day},{t.hour},{t.minute},999,{n},{d},{g},20,5.0"
            for t, (g, n, d) in zip(wall, self.light(wall, zone, 0), strict=True)
        ]
        return "\n".join([*head, *rows, ""])

    def _pvgis_records(self, minutes):
        wall = self.stamps()
        return [
            {"time(UTC)": stamp, "T2m": 20.0, "G(h)": g, "Gb(n)": n, "Gd(h)": d, "WS10m": 5.0}
            for stamp, (g, n, d) in zip(
                wall.strftime("%Y%m%d:%H%M"), self.light(wall, 0, minutes).tolist(), strict=True
            )
        ]

    def pvgis(self, minutes=30, stated=True):
        records = self._pvgis_records(minutes)
        return "\r\n".join(
            [
                f"Latitude (decimal degrees): {self.latitude}",
                f"Longitude (decimal degrees): {self.longitude}",
                "Elevation (m): 20.0",
                *[f"Irradiance Time Offset (h): {minutes / 60:.4f}"] * stated,
                "month,year",
                "1,2021",
                ",".join(records[0]),
                *(",".join(map(str, record.values())) for record in records),
                "",
                "T2m: 2-m air temperature (degree Celsius)",
                "PVGIS (c) European Union",
            ]
        )

    def pvgis_json(self):
        place = {"latitude": self.latitude, "longitude": self.longitude, "elevation": 20.0}
        inputs = {"location": place | {"irradiance_time_offset": 0.5}}
        return json.dumps({"inputs": inputs, "outputs": {"tmy_hourly": self._pvgis_records(30)}})


def written(folder, text, name="sky.csv"):
    (folder / name).write_bytes(text.encode())
    return str(folder / name)


def tables(output, zone="Australia/Sydney", start="2025-03-02", end="2025-03-04", minutes=60):
    return {
        "policy": "feedback",
        "time": {"timezone": zone, "start": start, "end": end, "step_minutes": minutes},
        "load": 1,
        "pv": {"capacity_kw": 1, "output": output},
        "tariff": {"buy": 0.2},
    }


def case_of(output, *args, overrides=None, **time):
    return load_case(tables(output, *args, **time), overrides)


def per_kw(output, *args, **time):
    return case_of(output, *args, **time).problem.nominal["pv_per_kw"]
