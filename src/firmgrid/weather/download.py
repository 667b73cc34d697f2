"""A typical year from PVGIS, fetched once and kept. This is firmgrid's only use of the network."""

import json
import os
import sys
import time
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from firmgrid.errors import InputError
from firmgrid.series.wording import quote
from firmgrid.text import printable
from firmgrid.weather.read import parse_weather

SERVICE = "https://re.jrc.ec.europa.eu/api/v5_3"
SERVICE_VARIABLE = "FIRMGRID_PVGIS_URL"
"""Another address of the service, or "off" for none."""

TIMEOUT_SECONDS = 60.0
WAITS_SECONDS = (2.0, 6.0)
MAX_BYTES = 5_000_000
# PVGIS answers 429 past 30 calls a second, and 529 when it is overloaded: both mean "try later".
_BUSY = (429, 529, 503)
_HOURS = 8760


def typical_year(latitude: float, longitude: float, folder: Path) -> Path:
    """The file in `folder` for this place, to three decimals. It is fetched if it is not there."""
    north, east = (f"{round(degrees, 3) + 0.0:.3f}" for degrees in (latitude, longitude))
    path = folder / f"pvgis_{north}_{east}.csv"
    if path.exists():
        return path
    query = f"/tmy?lat={north}&lon={east}&outputformat=csv"
    try:
        _fetch_into(path, query)
    except InputError as error:
        raise InputError(
            f"no weather for latitude {north}, longitude {east}: {error} To download it by hand, "
            f"open {SERVICE}{query} and save it as {printable(str(path))}. Or give any EPW, TMY3, "
            "NSRDB or PVGIS file as the weather."
        ) from None
    return path


def _fetch_into(path: Path, query: str) -> None:
    service = os.environ.get(SERVICE_VARIABLE) or SERVICE
    if not service.startswith(("http://", "https://")):
        raise InputError(f"{SERVICE_VARIABLE} is {quote(service)}, so PVGIS is not asked.")
    url, part = service.rstrip("/") + query, path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        part.touch()  # Nothing is fetched that cannot be kept.
        print(printable(f"Fetching a typical year from {url}, to keep as {path}."), file=sys.stderr)
        content = _answer(url)
        _require_a_year(content)
        part.write_bytes(content)
        part.replace(path)
    except OSError as error:
        raise InputError(f"the file cannot be written ({error.strerror}).") from None
    finally:
        with suppress(OSError):
            part.unlink()


def _answer(url: str, waits_seconds: tuple[float, ...] | None = None) -> bytes:
    waits = WAITS_SECONDS if waits_seconds is None else waits_seconds
    try:
        request = Request(url, headers={"User-Agent": "firmgrid"})
        with urlopen(request, timeout=TIMEOUT_SECONDS) as response:
            return bytes(response.read(MAX_BYTES + 1))
    except HTTPError as refusal:
        with refusal:
            if refusal.code not in _BUSY or not waits:
                raise InputError(_why(refusal)) from None
    except (OSError, HTTPException, ValueError) as error:
        reason = quote(str(getattr(error, "reason", error)), 200)
        raise InputError(f"PVGIS cannot be reached ({reason}).") from None
    time.sleep(waits[0])
    return _answer(url, waits[1:])


def _why(refusal: HTTPError) -> str:
    """PVGIS explains a bad request in JSON, as it does for a place at sea."""
    if refusal.code in _BUSY:
        return f"PVGIS is busy (status {refusal.code}). Try again in a few minutes."
    with suppress(ValueError, LookupError, TypeError, OSError, HTTPException):
        message = quote(str(json.loads(refusal.read(10_000))["message"]), 300)
        return (
            f"PVGIS says {message}. Check the order and the signs, as south and west are "
            "negative, or take the nearest place on land."
        )
    return f"PVGIS answers with status {refusal.code}."


def _require_a_year(content: bytes) -> None:
    """A login page or a broken transfer must not be kept as the weather."""
    with suppress(InputError):
        if len(content) <= MAX_BYTES and len(parse_weather(content, "").ghi) >= _HOURS:
            return
    raise InputError("the answer is not a whole year of weather.")
