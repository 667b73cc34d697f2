"""Where this copy of firmgrid keeps its manual and its examples."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel has its own copy of both. A checkout has them at its top.
_HOME = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parents[1]

PAGES = _HOME / "docs"
EXAMPLES = _HOME / "examples"
