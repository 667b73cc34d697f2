"""What each round of a search did, from the solver's label of what it found."""

from firmgrid.reduction import Round
from firmgrid.results import Record
from firmgrid.results.words import summary

# The second is how the first release labelled every round that priced a design.
_PRICED = ("priced these sizes, and raised the bound", "the dispatch costs more than its bound")


def round_words(record: Record) -> list[str]:
    history = record.history
    words = [_deed(done, earlier) for done, earlier in zip(history, (None, *history), strict=False)]
    proven = record.gap is not None and record.gap <= summary.NEGLIGIBLE_GAP
    if proven and history and history[-1].added is None and history[-1].label in _PRICED:
        words[-1] = "priced these sizes, and the search ended with the cheapest proven"
    return words


def _deed(done: Round, earlier: Round | None) -> str:
    if done.added is not None:
        return f"added a scenario: {done.label}"
    if done.label not in _PRICED:
        return done.label
    rose = earlier is None or done.lower_bound > earlier.lower_bound
    return _PRICED[0] if rose else "priced these sizes"


def rounds_caption(record: Record) -> str:
    if record.problem.policy == "feedback":
        return "Each round tries a set of sizes. It adds a scenario that they fail, or prices them."
    return "Each round plans for the scenarios so far, then looks for one that breaks the plan."
