"""Open a weather file, whatever its format, and parse it once."""

import io
import re
import stat
import zipfile
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.series.formats.open_file import DAMAGED, decode, unpacked
from firmgrid.series.time.zones import standard_offset
from firmgrid.text import printable
from firmgrid.weather.cells import key_of, rows_of
from firmgrid.weather.formats import recognised, sheet_of
from firmgrid.weather.steps import on_steps
from firmgrid.weather.types import Weather

MAX_BYTES = 50_000_000
_OPENING_BYTES = 16_384
_OUTPUT_KEYS = r"\b(p|ac|pv\w*)\b|output|power|energy|kw"


def read_weather(path: Path, timezone: str | None = None) -> Weather:
    """`timezone` names the standard time of the stamps, where the header is wrong about it."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is not a file. Give the path of the download itself.")
        _check_size(status.st_size)
        weather = _parsed(path.resolve(), (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except InputError as error:
        fault = str(error)
    except DAMAGED as error:
        fault = f"the archive cannot be opened ({error}). Download it again."
    except OSError as error:
        fault = f"cannot read the file ({error.strerror}). Check the path."
    else:
        if timezone is None:
            return weather
        return replace(weather, utc_offset_seconds=standard_offset(timezone, weather.first))
    raise InputError(f"{printable(str(path))}: {fault}")


def parse_weather(content: bytes, name: str) -> Weather:
    content = unpacked(_epw_inside(content) or content)
    _check_size(len(content))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("weather is not read from a workbook. Use the download, or save as CSV.")
    return on_steps(sheet_of(decode(content)), printable(name))


def is_weather_file(path: Path) -> bool:
    """By its opening, which must show a place and no column of PV output."""
    with suppress(InputError, OSError, *DAMAGED):
        if not path.is_file():
            return False
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                return len(_epw_names(archive)) == 1
        with path.open("rb") as file:
            opening = decode(file.read(_OPENING_BYTES))
        if opening.lstrip().startswith("{"):
            return '"tmy_hourly"' in opening
        rows = rows_of(opening)
        if found := recognised(rows):
            keys = " ".join(map(key_of, rows[found[1]].cells))
            placed = keys.startswith("date time") or "latitude" in opening.lower()
            lit = re.search(r"\b(ghi?|dni)\b", keys) and not re.search(_OUTPUT_KEYS, keys)
            return keys.startswith("location") or bool(placed and lit)
    return False


@lru_cache(maxsize=4)
def _parsed(path: Path, version: tuple[int, ...]) -> Weather:
    """`version` is there to make a changed file miss the cache."""
    return parse_weather(path.read_bytes(), path.name)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"it holds {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:,.0f} MB for "
            "weather. Download fewer years, fewer columns or longer steps."
        )


def _epw_names(archive: zipfile.ZipFile) -> list[str]:
    return [n for n in archive.namelist() if n.lower().endswith(".epw") and "__MACOSX" not in n]


def _epw_inside(content: bytes) -> bytes | None:
    """Libraries of EPW files pack each with its design days and statistics."""
    if not content.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if len(names := _epw_names(archive)) != 1:
            return None
        _check_size(archive.getinfo(names[0]).file_size)
        return archive.read(names[0])
