"""What `init` tells the user."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from firmgrid.starter.site import Site
from firmgrid.text import Described, Rows

_NET_METER = (
    "load: The meter also records exports, so its imports are not the whole load. A comment shows "
    "how to add the generation."
)


@dataclass(frozen=True, repr=False)
class Starter(Described):
    """The case file that `firmgrid.init` wrote, and what it assumed, each under its table."""

    path: Path
    assumed: tuple[str, ...]

    @classmethod
    def of(cls, site: Site, path: Path) -> Self:
        notes = [f"time: {note}" for note in site.time_notes]
        for key, source, instead in (
            ("load", site.load, "No file was given, so it is an example."),
            ("pv", site.pv, "No file was given, so there is none."),
            (
                "tariff",
                site.buy,
                "" if site.record else "No file was given, so the prices are examples.",
            ),
        ):
            notes += [f"{key}: {note}" for note in (source.notes if source else [instead]) if note]
            notes += [_NET_METER] * (key == "load" and site.exported is not None)
        notes += [f"tariff: {note}" for note in site.record_notes]
        return cls(path, tuple(note.replace("`", "") for note in notes))

    def to_dict(self) -> dict[str, Any]:
        """The document that `init --json` prints."""
        return {"path": str(self.path), "assumed": list(self.assumed)}

    def _describe(self) -> tuple[str, Rows]:
        rows = [(key, note) for key, _, note in (text.partition(": ") for text in self.assumed)]
        command = f"firmgrid solve {shlex.quote(str(self.path))}"
        step = f"Put your own figures at each PLACEHOLDER, then run: {command}"
        return f"Wrote {self.path}", [*rows, ("Next", step)]
