"""The blocks that `init` comments out, uncommented as the file says."""

import tomllib

import pytest

from firmgrid import init, solve
from tests.shared import YEAR

BLOCKS = {
    "source": "A further source",
    "generator": "A generator",
    "user": "A further user",
    "outage": "An outage",
    "goal": "A least share",
    "island": "An island",
}


def uncommented(path, *names):
    paragraphs = path.read_text().split("\n\n")
    for name in names:
        (at,) = (k for k, text in enumerate(paragraphs) if text.startswith(f"# # {BLOCKS[name]}"))
        paragraphs[at] = "\n".join(line.removeprefix("#") for line in paragraphs[at].splitlines())
    path.write_text("\n\n".join(paragraphs))
    return path


@pytest.fixture(params=["no files", "load and PV"])
def case(request, tmp_path):
    files = {}
    if request.param != "no files":
        days = tmp_path / "days.csv"
        days.write_text("\n".join(YEAR.with_suffix(".csv").read_text().splitlines()[:97]))
        files = {"load": days, "pv": days}
    return init(**files, out=tmp_path / "case.toml").path


TAKES_EFFECT = {
    "source": lambda result: "wind" in result.sizes,
    "generator": lambda result: "diesel" in result.sizes,
    "user": lambda result: "pump" in result.finance.assets,
    "outage": lambda result: result.survival.min_hours >= 4,
    "goal": lambda result: result.renewable_share >= result.problem.renewable_share - 1e-6 > 0,
    "island": lambda result: result.problem.grid is None and result.sizes["engine"]["kw"] > 0,
}


@pytest.mark.parametrize("name", BLOCKS)
def test_each_block_solves_and_takes_effect(case, name):
    result = solve(uncommented(case, name))
    assert result.status == "robust"
    assert TAKES_EFFECT[name](result)


@pytest.mark.parametrize("without", ["island", "outage"])
def test_the_blocks_solve_together(case, without):
    names = [name for name in BLOCKS if name != without]
    result = solve(uncommented(case, *names))
    assert result.status == "robust"
    assert all(TAKES_EFFECT[name](result) for name in names if name != "island")


def test_an_island_can_lose_its_generator(case):
    uncommented(case, "island", "outage")
    result = solve(case, overrides={"outages.0.lose": "engine"})
    assert (result.status, result.survival.lose) == ("robust", "engine")


def test_no_block_is_in_force_as_written(case):
    tables = tomllib.loads(case.read_text())
    assert not {"sources", "generators", "users", "outages", "goals"} & set(tables)
    assert "connected" not in tables["grid"]
