"""Find the one record in a download from the Utility Rate Database."""

import json
import stat
from pathlib import Path
from typing import Any

from firmgrid.errors import InputError
from firmgrid.series.formats.open_file import decode

MAX_RECORD_BYTES = 5_000_000
_SAVE_ONE = "Save one rate as JSON, from the API with getpage=LABEL and detail=full."
_MOST_WRAPPINGS = 6


def load_record(path: Path) -> dict[str, Any]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise OSError("it is not a plain file")
        with path.open("rb") as file:
            content = file.read(MAX_RECORD_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file ({cause}). Check the path. {_SAVE_ONE}") from None
    if len(content) > MAX_RECORD_BYTES:
        raise InputError(f"a record may hold 5 MB. Is this the whole database? {_SAVE_ONE}")
    try:
        text = decode(content)
    except InputError:
        raise InputError(f"the file is not text. {_SAVE_ONE}") from None
    return _unwrap(text)


def _unwrap(value: Any) -> dict[str, Any]:
    """A record comes bare, in a list, under `items`, or as a string that holds any of those."""
    for _ in range(_MOST_WRAPPINGS):
        if isinstance(value, str):
            value = _parse(value)
        elif isinstance(value, list):
            if len(value) != 1:
                raise InputError(f"the file holds {len(value):,} records, not one. {_SAVE_ONE}")
            value = value[0]
        elif not isinstance(value, dict):
            break
        elif "items" in value:
            value = value["items"]
        elif error := value.get("error") or value.get("errors"):
            said = error.get("message", error) if isinstance(error, dict) else error
            raise InputError(f"the download failed, and says: {str(said)[:200]!r}. {_SAVE_ONE}")
        else:
            return value
    raise InputError(f"the file holds no record. {_SAVE_ONE}")


def _parse(text: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty. Download it again.")
    try:
        return json.loads(text, strict=False, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {where} ({error.msg}). {_SAVE_ONE}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"the file holds no record. {_SAVE_ONE}") from None


def _object(pairs: list[tuple[str, Any]]) -> Any:
    """The bulk download wraps numbers, dates and labels, as in {"$numberInt": "3"}."""
    if len(pairs) == 1 and pairs[0][0].startswith("$"):
        return pairs[0][1]
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"{key[:60]!r} is given twice, with two values. Remove one.")
    return found
