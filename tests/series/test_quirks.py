"""Made-up downloads with the quirks of real portals, against the answers beside them."""

import json
from pathlib import Path

import pytest

from firmgrid import inspect

FOLDER = Path(__file__).parent / "quirks"
ANSWERS = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_the_right_answer(name):
    wanted = {key: value for key, value in ANSWERS[name].items() if key not in ("flags", "kind")}
    zone = ANSWERS[name]["flags"][1:]
    found = inspect(FOLDER / name, timezone=zone[0] if zone else None).to_dict()
    assert {key: found[key] for key in wanted} == pytest.approx(wanted)
