"""The quick forms of a site's powers, against the offers that they are read from."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid.operation.control.lines import OfferLines
from firmgrid.operation.control.response import offers_under
from firmgrid.operation.control.step_table import step_table
from firmgrid.operation.control.swings import swings
from tests.operation.sites import ahead_of
from tests.problems import random_microgrid

RULES = [{}, {"charge_from_grid": False, "charge_kw": 1.0}, {"export_to_grid": False}]


def site(seed):
    problem = random_microgrid(seed, 12)
    problem = replace(problem, battery=replace(problem.battery, **RULES[seed % 3]))
    return problem, problem.catalogue.sizes(problem.catalogue.high)


@pytest.mark.parametrize("seed", range(24))
def test_offers_along_any_paths(seed):
    problem, sizes = site(seed)
    flows = [item for item in problem.quantities.values() if item.kind in ("load", "output")]
    paths = np.random.default_rng(seed).uniform(0, 5, (len(flows), 3, 12))
    table = step_table(problem, sizes, 2.0, 1.0)
    futures = problem.nominal | {flow.name: own for flow, own in zip(flows, paths, strict=True)}
    true = offers_under(problem, sizes, futures, table)
    found = OfferLines(problem, sizes, flows, table).along(0, paths)
    for name in ("need_kw", "kw", "price", "ways", "limits_kw"):
        np.testing.assert_allclose(getattr(found, name), getattr(true, name), 1e-9, 1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_a_share_of_the_ranges_is_never_taken_as_easier_than_it_is(seed):
    problem, sizes = site(seed)
    found, true = ahead_of(problem, sizes).swing_at(0.4, 12), swings(problem.narrowed(0.4), sizes)
    assert (found.most_kwh <= true.most_kwh + 1e-9).all()
    assert (found.overloaded >= true.overloaded).all()
    assert (found.least_kwh >= true.least_kwh - 1e-9)[~found.overloaded].all()
    np.testing.assert_allclose(found.charge_spread, true.charge_spread, atol=1e-12)
