"""Notes on a case: which could change its answer, and how they are listed."""

import re
from collections.abc import Iterable, Sequence

from firmgrid.text import Rows, joined

# What a reader did that loses nothing, or that the file itself settles. Any other note may matter.
_ROUTINE = re.compile(
    r"[^ ]+: (?:"
    r"The values are readings of a counter|The counter starts again|Carried the count over"
    r"|The counter .* shows that stamps|Took .* from the counter|The clock changes show"
    r"|Dates are read .* consecutive|Stamps up to .* are rounded|Each stamp, .* stands for"
    r"|Left out [\d,]+ (?:repeated rows?|rows? of totals|hours without values)|Joined "
    r"|The rows differ in length|Held level from|The file has no values at night"
    r"|The typical year is laid|Data from .* are laid|By its weekly pattern|By its values, its"
    r"|An array .* makes|risk = \S+ sets a range"
    r")"
)


def is_routine(note: str) -> bool:
    return bool(_ROUTINE.match(note))


def note_rows(notes: Iterable[str]) -> Rows:
    """What is said of many keys is said once."""
    alike: dict[str, list[str]] = {}
    for note in notes:
        key, colon, text = note.partition(": ")
        alike.setdefault(text if colon and " " not in key else note, []).append(note)
    rows = []
    for text, found in alike.items():
        if len(found) > 2 and text not in found:
            found = [f"{found[0].partition(': ')[0]} and {len(found) - 1} more: {text}"]
        rows += [("Note", note) for note in found]
    return rows


def draft_words(placeholders: Sequence[str]) -> str:
    one = len(placeholders) == 1
    return (
        f"This is a draft, as {'a figure is' if one else f'{len(placeholders)} figures are'} still "
        f"made up: {joined(placeholders)}. Give your own, or delete the PLACEHOLDER comment of a "
        "figure that is right."
    )


def draft_notes(placeholders: Sequence[str]) -> list[str]:
    return [draft_words(placeholders)] if placeholders else []


def draft_rows(placeholders: Sequence[str]) -> Rows:
    return [("Draft", note) for note in draft_notes(placeholders)]
