"""The names of assets, which also name the columns of results."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator

from firmgrid.case.schema.fields import KeyProblem
from firmgrid.model.assets import Asset, Source, User

_LONGEST = 80
_RESERVED = (
    "battery breach charge curtailed discharge dumped export_limit grid import_cap import_limit "
    "load net pv shed unserved"
)
_SUFFIXES = ("", "_low", "_high", "_running", "_shed", "_used", "_per")


def _name(text: str) -> str:
    if not text.strip() or len(text) > _LONGEST or not text.isprintable():
        raise ValueError(f'must be one line of 1 to {_LONGEST} characters, such as "diesel".')
    return text.strip()


Name = Annotated[str, AfterValidator(_name)]


def require_distinct_names(assets: Sequence[Asset]) -> None:
    """Capitals do not tell names apart, as they do not in a spreadsheet's header."""
    taken = {stem + suffix: stem for stem in _RESERVED.split() for suffix in _SUFFIXES}
    owners: dict[str, Asset] = {}
    for asset in sorted(assets, key=lambda asset: "." in asset.key):
        stem = asset.name.lower()
        if other := owners.get(stem):
            raise KeyProblem(
                f"{asset.key}.name",
                f"{asset.name!r} is used twice: it also names {other.key}. Rename one.",
            )
        columns = [stem + suffix for suffix in _SUFFIXES]
        usual = (asset.name, type(asset)) in (("load", User), ("pv", Source))
        if not usual and (clash := next((taken[c] for c in columns if c in taken), None)):
            raise KeyProblem(
                f"{asset.key}.name",
                f"{asset.name!r} is used twice: results have columns for {clash!r} already. "
                "Choose another name.",
            )
        owners[stem] = asset
        taken |= dict.fromkeys(columns, asset.name)
