"""The Tsukuba day of examples/, bundled so that `firmgrid demo` runs anywhere."""

from pathlib import Path

PATH = Path(__file__).with_name("day.toml")
