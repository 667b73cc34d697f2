"""What `verify` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from firmgrid.case import Case
from firmgrid.checker import Check, Sampled
from firmgrid.results.document import check_document
from firmgrid.results.words import summary
from firmgrid.results.words.notes import draft_rows
from firmgrid.text import Described, Rows, money


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Described):
    """The exact check and the Monte Carlo test of one plan."""

    _case: Case
    _check: Check
    _sampled: Sampled | None

    @property
    def robust(self) -> bool:
        """True if the exact check passes, and no sample contradicts it."""
        return self._check.robust and not any(self.violations.values())

    @property
    def worst_violation(self) -> float:
        """In the unit of the limit that it breaks; 0 if none is broken."""
        return self._check.worst_violation

    @property
    def samples(self) -> int:
        return self._sampled.samples if self._sampled else 0

    @property
    def feasible_share(self) -> float | None:
        return self._sampled.feasible_share if self._sampled else None

    @property
    def violations(self) -> dict[str, int]:
        """The number of samples that break each kind of limit."""
        if self._sampled is None:
            return dict.fromkeys(("soc", "logic", "grid", "cost"), 0)
        return dict(self._sampled.violations)

    def to_dict(self) -> dict[str, Any]:
        problem = self._case.problem
        own = ("robust", "samples", "feasible_share", "violations")
        return {
            **check_document(problem, self._check),
            **(asdict(self._sampled) if self._sampled else {}),
            **{name: getattr(self, name) for name in own},
            "cost": self._check.cost,
            "ranges": summary.range_words(problem),
            "guarantee": summary.guarantee_words(problem) if self.robust else None,
        }

    def _describe(self) -> tuple[str, Rows]:
        problem, check = self._case.problem, self._check
        broken = [m for m in check.margins if m.violation > 1e-6 and not check.robust]
        rows = [("Broken", summary.margin_words(problem, margin)) for margin in broken]
        rows = rows or [("Tightest limit", summary.margin_words(problem, check.tightest))]
        kind = "Worst-case cost" if problem.policy == "open_loop" else "Nominal cost"
        rows.append((kind, money(check.cost, self._case.currency)))
        if self._sampled:
            rows.append(("Monte Carlo", summary.sampled_words(self._sampled)))
        rows.append(("Ranges", summary.range_words(problem)))
        if self.robust:
            rows.append(("Guarantee", summary.guarantee_words(problem)))
        title = f"{self._case.name}: {'robust' if self.robust else 'NOT robust'}"
        return title, [*draft_rows(self._case.placeholders), *rows]
