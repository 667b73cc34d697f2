"""The loops alone, on problems that have nothing to do with microgrids."""

import numpy as np
import pytest

from firmgrid.errors import InputError
from firmgrid.reduction import Candidate, Finding, Reply, Settings, reduce, reduce_nested


class Reach:
    """The least x such that every one of `places` is within x of some one of `posts`."""

    def __init__(self, places, posts, most=np.inf):
        self.places, self.posts, self.most = np.array(places), np.array(posts), most

    def decide(self, scenarios):
        reach = max(np.abs(place - self.posts).min() for place in scenarios)
        return Candidate(reach, reach) if reach <= self.most else None

    def guess(self, reach):
        return self.posts[0]

    def attack(self, reach, witnesses):
        distances = np.abs(self.places[:, None] - witnesses).min(axis=1)
        return Finding(self.places[distances.argmax()], distances.max() - reach)

    def reply(self, reach, place):
        distances = np.abs(place - self.posts)
        return Reply(self.posts[distances.argmin()], distances.min() - reach)


def street(**options):
    return Reach(np.arange(11), [1, 3, 9], **options)


def test_each_round_is_recorded():
    told = []
    outcome = reduce_nested(street(), [0], on_round=told.append)
    assert (outcome.stop, outcome.last.decision, outcome.scenarios) == ("converged", 3, (0, 6))
    assert [(r.lower_bound, r.violation, r.added) for r in told] == [(1, 2, 1), (3, 0, None)]
    assert [r.inner_rounds for r in told] == [3, 3]
    assert tuple(told) == outcome.rounds


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_listing_every_pair(seed):
    rng = np.random.default_rng(seed)
    places, posts = rng.uniform(0, 100, 200), rng.uniform(0, 100, 8)
    outcome = reduce_nested(Reach(places, posts), [places[0]])
    assert outcome.stop == "converged"
    assert outcome.last.decision == max(min(abs(a - b) for b in posts) for a in places)


def test_an_inner_loop_that_is_cut_short_never_passes_for_convergence():
    outcome = reduce_nested(street(), [0], settings=Settings(inner_rounds=1))
    assert outcome.stop == "round_limit"
    assert len(outcome.rounds) == 10


def test_no_decision_is_infeasible():
    outcome = reduce_nested(street(most=2), [0])
    assert (outcome.stop, outcome.last) == ("infeasible", None)


@pytest.mark.parametrize("step", ["attack", "reply"])
def test_a_time_out_in_the_inner_loop_keeps_the_last_decision(step):
    def late(*_):
        raise TimeoutError

    steps = street()
    setattr(steps, step, late)
    outcome = reduce_nested(steps, [0])
    assert (outcome.stop, outcome.last.decision) == ("time_limit", 1)


def test_the_plain_loop_finds_the_lowest_line_above_a_curve():
    def master(points):
        return Candidate(level := max(np.sin(points)), level)

    def adversary(level):
        return Finding(np.pi / 2, 1 - level)

    outcome = reduce(master, adversary, [0.0])
    assert [r.lower_bound for r in outcome.rounds] == [0, 1]


def test_settings_default_to_the_papers_and_refuse_nonsense():
    assert list(vars(Settings()).values()) == [10, 10, 1e-6, 1e-6, 5]
    with pytest.raises(InputError, match="inner_rounds must be at least 1"):
        Settings(inner_rounds=0)
