import json
import os
import subprocess
import sys
import zipfile

from tests.shared import ROOT


def test_the_demo_runs_from_a_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    for shipped in ("static/main.js", "examples/island.csv"):
        assert (tmp_path / "site/firmgrid/server" / shipped).exists()
    code = "import sys, firmgrid.cli as c; assert c.__file__.startswith(sys.path[1]); c.main()"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, "demo", "--json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    assert json.loads(printed)["status"] == "robust"
    assert (tmp_path / "firmgrid-demo" / "report.html").exists()
