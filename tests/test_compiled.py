"""The cache of kernels, on a small package of its own. A fresh import stands for a fresh run."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from firmgrid import compiled

SOURCES = {
    "numbers": "import numpy as np\nSCALE = 2.0\nTABLE = np.array([0.0, 100.0])\n",
    "shapes": "from typing import NamedTuple\nclass Pair(NamedTuple):\n a: float\n b: float\n",
    "law": (
        "from numba.extending import register_jitable\nfrom toy.numbers import SCALE\n"
        "@register_jitable\ndef scaled(x, shift=0.0):\n return SCALE * x + shift\n"
        "def unused():\n return 1\n"
    ),
    "inner": (
        "from firmgrid.compiled import compiled\nfrom toy.law import scaled\n"
        "@compiled\ndef step(x):\n return scaled(x) + 1\n"
    ),
    "outer": (
        "from firmgrid.compiled import compiled\nfrom toy import inner, numbers\n"
        "@compiled\ndef run(pair):\n return inner.step(pair.a) + numbers.TABLE[1]\n"
    ),
}


class Toy:
    def __init__(self, root):
        self.root, self.cache = root, root / "cache"
        (root / "toy").mkdir()
        for name, text in SOURCES.items():
            (root / "toy" / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.root / "toy" / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        outer, shapes = map(importlib.import_module, ("toy.outer", "toy.shapes"))
        return outer.run, shapes.Pair(a=3.0, b=5.0)

    def run(self):
        """The answer, and whether it came from the cache."""
        kernel, pair = self.load()
        return kernel(pair), bool(kernel.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    made = Toy(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiled, "_folder", lambda: made.cache)
    yield made
    made.forget()


@pytest.mark.parametrize(
    ("edit", "answer"),
    [
        (("outer", "pair.a", "pair.b"), 111),
        (("inner", "+ 1", "+ 2"), 108),
        (("law", "SCALE * x", "SCALE - x"), 100),
        (("law", "shift=0.0", "shift=7.0"), 114),
        (("numbers", "2.0", "4.0"), 113),
        (("numbers", "100.0", "200.0"), 207),
        (("shapes", "a: float\n b: float", "b: float\n a: float"), 107),
    ],
)
def test_an_edit_to_anything_that_a_kernel_uses_replaces_its_entry(toy, edit, answer):
    assert toy.run() == (107, False)
    toy.edit(*edit)
    assert toy.run() == (answer, False)
    assert toy.run() == (answer, True)
    assert len(list(toy.cache.iterdir())) == 2


def test_other_edits_compile_nothing(toy):
    toy.run()
    toy.edit("law", "return 1", "return 2")
    toy.edit("outer", "@compiled", "# A comment.\n@compiled")
    assert toy.run() == (107, True)


def test_a_run_that_began_before_an_upgrade_does_not_spoil_the_cache(toy):
    kernel, pair = toy.load()
    toy.edit("numbers", "2.0", "4.0")
    assert kernel(pair) == 107
    assert toy.run() == (113, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:500], lambda data: data.replace(b"ELF", b"ELK")[:-1] + b"!"],
)
def test_a_damaged_entry_is_compiled_again(toy, damage):
    toy.run()
    for entry in toy.cache.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    assert [toy.run(), toy.run()] == [(107, False), (107, True)]


def test_a_cache_that_cannot_be_written_is_done_without(toy):
    toy.cache.write_text("A file is in the way.")
    assert [toy.run(), toy.run()] == [(107, False)] * 2


def test_entries_that_no_run_uses_are_dropped_in_time(toy):
    toy.run()
    for entry in toy.cache.iterdir():
        os.utime(entry, (0, 0))
    toy.edit("outer", "def run(pair):", "def renamed(pair):")
    toy.edit("outer", "TABLE[1]\n", "TABLE[1]\nrun = renamed\n")
    toy.run()
    assert sorted(path.name.partition(".")[0] for path in toy.cache.iterdir()) == [
        "renamed",
        "step",
    ]


def test_processes_compile_at_once_and_each_command_says_so_once(toy):
    script = (
        "from firmgrid.cli.failures import guarded\nfrom toy import outer, shapes\n"
        "guarded(lambda: print(outer.run(shapes.Pair(3.0, 5.0))))()"
    )
    paths = os.pathsep.join([str(toy.root), str(Path(compiled.__file__).parents[1])])
    env = os.environ | {"NUMBA_CACHE_DIR": str(toy.cache), "PYTHONPATH": paths}

    def run(count):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-c", script]
        children = [subprocess.Popen(command, env=env, **pipes) for _ in range(count)]
        return [child.communicate() for child in children]

    first = run(3)
    assert {out for out, _ in first} == {"107.0\n"}
    assert max(err.count("Compiling") for _, err in first) == 1
    assert run(1) == [("107.0\n", "")]
    assert len(list(toy.cache.rglob("*.*"))) == 2
