import json
import os

import pytest
from typer.testing import CliRunner

from firmgrid.cli import app

# No test, and no command or sample that a test starts, may ask the live PVGIS.
os.environ["FIRMGRID_PVGIS_URL"] = "off"


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command line in an empty folder. An uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        outcome = CliRunner().invoke(app, [str(item) for item in arguments], catch_exceptions=False)
        outcome.json = json.loads(outcome.stdout or "null") if "--json" in arguments else None
        return outcome

    return run
