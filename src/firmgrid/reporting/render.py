"""A page as one HTML file that needs nothing else."""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Iterator
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape

from firmgrid.reporting.parts.page import Page
from firmgrid.text import printable

_ASSETS = Path(__file__).with_name("assets")
_CODE = re.compile(r"`([\w .=-]+)`")
_PIECE_CHARACTERS = 2**16


def render(page: Page) -> Iterator[str]:
    """The page in pieces: Plotly's script as one string, and its copies, would take 35 MB."""
    figures = {chart.name: chart.figure for chart in page.charts}
    data = json.dumps(figures, separators=(",", ":"), allow_nan=False)
    scripts = _scripts() if figures else {}
    return _template().generate(
        page=page,
        sections=[section for section in page.sections if section.blocks],
        style=Markup(_read(_ASSETS / "page.css")),
        # No text can close the script element that holds the figures.
        data=Markup(data.replace("<", r"\u003c")),
        scripts=scripts.values(),
        allowed_scripts=Markup(" ".join(scripts) or "'none'"),
    )


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters |= {"prose": _prose, "kind": lambda block: type(block).__name__}
    return environment.from_string(_read(_ASSETS / "page.html"))


def _visible(value: object) -> object:
    return printable(value) if type(value) is str else value


def _prose(text: str) -> Markup:
    """`text` escaped, with the commands and keys in backticks set as code."""
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(printable(text)))))


@cache
def _scripts() -> dict[str, list[Markup]]:
    """The only scripts that the page's security policy lets run, by their hashes."""
    # Finding the package, rather than importing it, keeps a solve quick.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly. Install firmgrid again.")
    library = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    return dict(map(_script, (library, _ASSETS / "page.js")))


def _script(path: Path) -> tuple[str, list[Markup]]:
    digest, pieces = hashlib.sha256(), []
    with path.open(encoding="utf-8") as file:
        for piece in iter(partial(file.read, _PIECE_CHARACTERS), ""):
            digest.update(piece.encode())
            pieces.append(Markup(piece))
    return f"'sha256-{b64encode(digest.digest()).decode()}'", pieces


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
