"""The optional folder of public data and reference cases beside the checkout."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

DAY = ROOT / "examples" / "day.toml"
YEAR = ROOT / "examples" / "year.toml"
ISLAND = ROOT / "examples" / "island.toml"
