import json

import pytest
from typer.testing import CliRunner

from firmgrid.cli import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command line in an empty folder. An uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        outcome = CliRunner().invoke(app, [str(item) for item in arguments], catch_exceptions=False)
        outcome.json = json.loads(outcome.stdout or "null") if "--json" in arguments else None
        return outcome

    return run
