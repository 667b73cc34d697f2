"""A page as one HTML file that needs nothing else."""

import hashlib
import json
import re
from base64 import b64encode
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup, escape

from firmgrid.reporting.page import Page
from firmgrid.text import printable

_ASSETS = Path(__file__).with_name("assets")
_CODE = re.compile(r"`([\w .=-]+)`")


def render(page: Page) -> str:
    figures = {chart.name: chart.figure for chart in page.charts}
    data = json.dumps(figures, separators=(",", ":"), allow_nan=False)
    scripts = _scripts() if figures else {}
    return _template().render(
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
def _scripts() -> dict[str, Markup]:
    """The only scripts that the page's security policy lets run, by their hashes."""
    # Finding the package, rather than importing it, keeps a solve quick.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly. Install firmgrid again.")
    library = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    texts = [_read(library), _read(_ASSETS / "page.js")]
    return {
        f"'sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}'": Markup(text)
        for text in texts
    }


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
