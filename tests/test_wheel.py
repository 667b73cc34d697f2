import json
import os
import subprocess
import sys
import zipfile

import pytest

from tests.server.served import Served
from tests.shared import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder into which a fresh wheel is unpacked."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    return tmp_path / "site"


def run(site, folder, *words):
    code = "import sys, firmgrid.cli as c; assert c.__file__.startswith(sys.path[1]); c.main()"
    env = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True).stdout


def test_the_demo_runs_from_a_wheel(site, tmp_path):
    assert json.loads(run(site, tmp_path, "demo", "--json"))["status"] == "robust"
    assert (tmp_path / "firmgrid-demo" / "report.html").exists()


def test_the_page_is_served_from_a_wheel_with_its_examples(site, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(site))
    with Served(tmp_path) as served:
        for path in (ROOT / "src/firmgrid/server/static").iterdir():
            assert served.ask("GET", f"/static/{path.name}").body == path.read_bytes()
        assert served.ask("POST", "/page/example", name="island").status == 200
    assert (tmp_path / "example-island" / "island.csv").exists()


def test_messages_name_a_manual_that_the_wheel_has(site, tmp_path):
    pages = site / "firmgrid" / "share" / "docs"
    assert str(pages) in run(site, tmp_path, "--help")
    (tmp_path / "case.toml").write_text("[time]\n[load]\nvalue = 1\n")
    error = json.loads(run(site, tmp_path, "solve", "case.toml", "--json"))["error"]
    assert str(pages / "case-file.md") in error
    assert all((pages / page.name).exists() for page in (ROOT / "docs").glob("*.md"))
