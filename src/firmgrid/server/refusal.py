"""A request that cannot be met, with its HTTP status."""

import re
from typing import Any

from firmgrid.errors import InputError

_KEYED = re.compile(r"(?:.*?\.toml: )?([a-z_0-9]+(?:\.\w+)*): (.*)", re.DOTALL)


class Refusal(InputError):
    def __init__(self, message: str, status: int = 422) -> None:
        super().__init__(message)
        self.status = status


def fault(message: str) -> dict[str, Any]:
    """A message about a case, split so that the page can show it at its key."""
    match = _KEYED.fullmatch(message)
    return {"key": match[1], "message": match[2]} if match else {"key": "", "message": message}
