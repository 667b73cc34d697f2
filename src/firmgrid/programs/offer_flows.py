"""What each offer supplies or takes, as columns, for one set of known values."""

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.assets import Offer
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply, offered_kw, total
from firmgrid.model.plan import Flows
from firmgrid.model.sizes import Sizes
from firmgrid.programs.bill_terms import BillTerms
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Term
from firmgrid.programs.running import add_running


class OfferFlows:
    """The balance of every step. If `priced`, the flows' costs join the objective."""

    def __init__(self, frame: Frame, supply: Supply, *, priced: bool) -> None:
        self.frame, self.supply, problem = frame, supply, frame.problem
        self._priced = priced
        self._weight = priced * problem.bill_weight * problem.lengths_hours
        self._most = problem.catalogue.sizes(problem.catalogue.high)
        self.running = {at: self._add_running(at) for at in supply.switching}
        self.used = [(at, offer, self._add_offer(at, offer)) for at, offer in supply.flexible()]
        signed = [(-1 if offer.role == "take" else 1, kw) for _, offer, kw in self.used]
        net = supply.net_load
        terms = [*signed, *frame.battery_kw(-1), *frame.sized(net, -1.0)]
        frame.program.rows(*terms, low=net.base_kw, high=net.base_kw)
        for at, _, kw in self.used:
            if at == problem.shared_source:
                frame.program.rows((1, kw), *frame.battery_kw(-1), frame.rating_kw(-1), high=0)
        if problem.grid is not None:
            self._add_grid_rules(*((o, kw) for at, o, kw in self.used if at == problem.grid))

    def _add_running(self, at: int) -> Ints:
        standing = sum(o.standing * o.kw for place, o in self.supply.offers if place == at)
        return add_running(self.frame, at, self.frame.problem.steps, self._weight * standing)

    def _add_offer(self, at: int, offer: Offer) -> Ints:
        frame, cost = self.frame, self._weight * offer.price * (-1 if offer.role == "take" else 1)
        kw = frame.program.variables(frame.problem.steps, 0, self._top_kw(at, offer), cost)
        if at in self.running:
            frame.program.rows((1, kw), (-np.asarray(offer.kw), self.running[at]), high=0)
        elif offer.per_kw_of_size:
            frame.program.rows((1, kw), *frame.sized(total([(at, offer, 1)]), -1.0), high=0)
        return kw

    def _top_kw(self, at: int, offer: Offer) -> Floats:
        return np.minimum(self.frame.each(offered_kw(at, offer, self._most)), self.frame.ample_kw)

    def _add_grid_rules(self, sale: tuple[Offer, Ints], purchase: tuple[Offer, Ints]) -> None:
        frame, program, grid = self.frame, self.frame.program, self.frame.problem.grid
        assert grid is not None
        (selling, sold), (buying, bought) = sale, purchase
        if frame.problem.peaks:
            program.rows((1, bought), (-1, frame.caps), high=0)
        tariff, reach_kw = frame.problem.costing, frame.grid_reach_kw(self.supply)
        if self._priced and tariff.bends:
            self._add_bill(BillTerms(frame.problem, *map(frame.each, reach_kw)), bought, sold)
        blocks = (block for period in tariff.periods for block in period.blocks)
        discount = min((block.extra_per_kwh for block in blocks), default=0.0)
        pays = frame.each(selling.price) > buying.price + min(discount, 0.0)
        steps = np.flatnonzero(pays & (not tariff.net_metering))
        imports = program.variables(len(steps), 0, 1, whole=True)
        import_kw, export_kw = (kw[steps] for kw in reach_kw)
        program.rows((1, bought[steps]), (-import_kw, imports), high=0)
        program.rows((1, sold[steps]), (export_kw, imports), high=export_kw)

    def _add_bill(self, terms: BillTerms, bought: Ints, sold: Ints) -> None:
        frame, program = self.frame, self.frame.program
        columns = terms.add_to(program, frame.problem.bill_weight, frame.peaks)
        program.set_whole(columns[terms.function.picks], True)
        for index, column in enumerate(columns[terms.total_places]):
            steps, per_import, per_export = terms.totals.row(index)
            flows = (per_import, bought[steps]), (per_export, sold[steps])
            program.row(*flows, (-terms.total_units[index], column), low=0, high=0)

    def keep_renewable_share(self) -> None:
        problem = self.frame.problem
        if problem.renewable_share is None:
            return
        dt = problem.lengths_hours
        terms: list[Term] = [
            (dt * offer.kw, self.running[at]) if offer.spills else (dt, kw)
            for at, offer, kw in self.used
            if offer.role == "supply" and not offer.renewable
        ]
        budget_kwh = (1 - problem.renewable_share) * physics.load_kwh(self.supply)
        if terms:
            self.frame.program.row(*terms, high=budget_kwh)

    def read(self, values: Floats, sizes: Sizes) -> Flows:
        problem = self.frame.problem
        kw, running_kw = np.zeros((2, len(problem.assets), problem.steps))
        for at, columns in self.running.items():
            unit_kw = (
                problem.assets[at].choice.unit
                if problem.assets[at].choice.whole
                else sizes.assets_kw[at]
            )
            running_kw[at] = unit_kw * np.round(values[columns] / (unit_kw or 1.0)) + 0.0
        for at, offer, columns in self.used:
            used_kw = offer.kw * running_kw[at] if offer.spills else np.maximum(values[columns], 0)
            kw[at] += -used_kw if offer.role == "take" else used_kw
        for at, offer in self.supply.offers:
            if offer.role == "forced":
                kw[at] += offered_kw(at, offer, sizes)
        return Flows(kw, running_kw)
