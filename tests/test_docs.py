import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import firmgrid
from firmgrid.case.schema.fields import Table
from firmgrid.cli import app
from tests.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
KEY_PAGES = ("case-file", "tariffs", "files")
EACH_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(*pages):
    return "\n".join(page.read_text(encoding="utf-8") for page in pages)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


def words_in_code(text):
    spans = re.findall(r"`([^`\n]+)`", text)
    return {word for span in spans for word in re.findall(r"[\w-]+", span)}


@EACH_PAGE
def test_every_sample_runs(page, tmp_path):
    """`bash` blocks set up the project, and .ci/run runs those."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    found = blocks(page)
    assert {language for language, _ in found} <= {"sh", "python", "toml", "text", "bash"}
    for code in (code for language, code in found if language == "toml"):
        assert tomllib.loads(code)
    for language, runner in (("sh", ["sh", "-ec"]), ("python", [sys.executable, "-c"])):
        if script := "\n".join(code for kind, code in found if kind == language):
            done = subprocess.run([*runner, script], cwd=tmp_path, env=env, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()


@EACH_PAGE
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_case_file_key_is_documented():
    tables = [Table]
    for table in tables:
        tables += [kind for kind in table.__subclasses__() if kind.__module__.startswith("firm")]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert "soc_final" in keys
    assert not keys - words_in_code(text_of(*(ROOT / "docs" / f"{name}.md" for name in KEY_PAGES)))


def test_every_public_name_is_documented_and_loads():
    assert not set(firmgrid.__all__) - words_in_code(text_of(ROOT / "docs/api.md"))
    assert all(callable(getattr(firmgrid, name)) for name in firmgrid.__all__)


def test_every_command_is_a_public_function_and_takes_json():
    for name, command in typer.main.get_command(app).commands.items():
        assert name in firmgrid.__all__
        assert any("--json" in parameter.opts for parameter in command.params)
