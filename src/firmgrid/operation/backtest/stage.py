"""A case's window with its history, read once and then replayed at any sizes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firmgrid.case import CaseFile
from firmgrid.case.build import case_tariff, site_signals
from firmgrid.case.values.ranges import build_ranges
from firmgrid.case.values.signals import Signal
from firmgrid.case.values.window import case_timeline
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.signal_history import FLOW_KINDS
from firmgrid.operation.signal_records import (
    Record,
    as_measured,
    measured_record,
    stated_record,
    with_past_notes,
)
from firmgrid.operation.site import Site
from firmgrid.operation.site_from_case import installed, unsized_site, widened

MAX_STEPS = 400_000
PRICE_NOTICE_HOURS = 24


@dataclass(frozen=True, eq=False)
class Stage:
    """The window is `steps` from `first` of the site, and `flows` are what happened in it.

    `modelled` holds the keys of the loads and outputs that nobody measured on those dates.
    """

    site: Site
    first: int
    steps: int
    flows: dict[str, Floats]
    modelled: tuple[str, ...]
    notes: tuple[str, ...]

    def window(self, site: Site | None = None) -> Problem:
        """The window as it happened, with no ranges. By default its equipment has its prices."""
        problem = (site or self.site).problem.window(self.first, self.first + self.steps)
        measured = (problem.nominal | self.flows).map(Box.certain)
        return replace(problem, ranges=measured, policy="feedback")

    def cast(self, sizes: Sizes, health: float | None = None) -> tuple[Site, Problem]:
        """The installed site, and its window. A free state of charge starts full."""
        site = installed(self.site, sizes, health)
        problem = self.window(site)
        if (rules := problem.battery).soc_initial == "free":
            problem = replace(problem, battery=replace(rules, soc_initial=rules.soc_max))
        return site, problem

    def scaled(self, factors: dict[str, float]) -> Self:
        """With those loads and outputs so many times as large, in their history too."""
        site = self.site
        records = {
            name: replace(site.records[name], box=_times(site.records[name].box, factor))
            for name, factor in factors.items()
        }
        boxes = Quantities({name: record.box for name, record in records.items()})
        problem = replace(site.problem, ranges=site.problem.ranges | boxes)
        return replace(
            self,
            site=replace(site, problem=problem, records=site.records | records),
            flows={name: factors.get(name, 1.0) * kw for name, kw in self.flows.items()},
        )


def _times(box: Box, factor: float) -> Box:
    return Box(factor * box.nominal, factor * box.low, factor * box.high)


def read_stage(file: CaseFile, signals: Quantities[Signal] | None = None) -> Stage:
    signals = signals or site_signals(file)
    window, time_notes = case_timeline(file, list(signals.values()), MAX_STEPS)
    if window.steps > MAX_STEPS:
        raise file.error(
            "time",
            f"a backtest takes at most {MAX_STEPS:,} steps, and this has {window.steps:,}. "
            "Raise time.step_minutes, or shorten it with time.end.",
        )
    timeline, first = widened(file, window)
    notes = build_ranges(file, signals.map(_without_risk), window)[1] + time_notes
    notes += case_tariff(file, window)[1]
    stop = first + window.steps
    records = signals.map(lambda signal: _record(file, signal, timeline, first, stop))
    site = unsized_site(file, signals, timeline, records)
    flows = {flow.name: as_measured(file, signals[flow.name], window) for flow in site.flows}
    modelled = tuple(flow.key for flow in site.flows if not _is_measured(signals[flow.name]))
    return Stage(site, first, window.steps, flows, modelled, tuple(with_past_notes(notes, records)))


def _is_measured(signal: Signal) -> bool:
    dated = (term.series.start is not None and not term.align for term in signal.terms)
    return bool(signal.terms) and all(dated) and not getattr(signal.spec, "modelled", False)


def _without_risk(signal: Signal) -> Signal:
    """A load in a file is forecast, so no note may speak of the range that its risk gives."""
    unused = {"risk": None} if signal.terms else {}
    return replace(signal, spec=signal.spec.model_copy(update=unused))


def _record(file: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int) -> Record:
    """What a rule gives is known at any time, and what a file gives only when its time comes."""
    if signal.terms and signal.quantity.kind in FLOW_KINDS:
        return measured_record(file, signal, timeline, first, stop)
    record = stated_record(file, signal, timeline, first, stop)
    notice = np.ceil(PRICE_NOTICE_HOURS / timeline.step_hours)
    return replace(record, notice=notice) if signal.terms else record
