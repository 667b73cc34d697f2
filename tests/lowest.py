"""Print pip constraints that hold each dependency at the lowest version declared for it."""

import re
import tomllib
from pathlib import Path

EXTRAS = ("nlp", "cluster")


def floors(project):
    extras = (item for name in EXTRAS for item in project["optional-dependencies"][name])
    for requirement in [*project["dependencies"], *extras]:
        if found := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement):
            yield f"{found[1]}=={found[2]}"


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*floors(tomllib.loads(text)["project"]), sep="\n")
