"""What every layout is parsed into: channels of cells, each cell with its time as written."""

from dataclasses import dataclass
from functools import cached_property

from firmgrid.model.arrays import Flags, Ints
from firmgrid.series.time.row_times import Times
from firmgrid.series.types import Cells, DecimalMark, Place
from firmgrid.series.values.numbers import cell_unit, sample, shown_mark
from firmgrid.series.values.units import Unit, unit_in
from firmgrid.series.vocabulary import WHOLESALE
from firmgrid.series.wording import has_word


@dataclass(frozen=True, eq=False)
class Status:
    """What the file says of each cell."""

    invalid: Flags
    estimated: Flags


@dataclass(frozen=True, eq=False)
class Channel:
    """A column or a register: the `rows` of `cells` and `times` that belong to it."""

    name: str
    times: Times
    cells: Cells
    rows: Ints
    remarks: tuple[str, ...] = ()
    """Other texts that may name the unit, the most telling first."""
    parts: tuple["Channel", ...] = ()
    """The registers that add up to this one, such as day and night."""
    concurrent: bool = False
    """The parts run side by side, so a gap in one is a gap in the sum."""
    status: Status | None = None
    counter: bool | None = None
    """Whether the values are readings of a counter, if the format says."""
    spare: bool = False
    """Another channel holds the same, or more of it."""
    about: str = ""
    """Words from round the channel that say what it holds."""

    @cached_property
    def own_cells(self) -> Cells:
        return self.cells if len(self.rows) == len(self.cells) else self.cells[self.rows]

    @cached_property
    def unit(self) -> Unit | None:
        named = (unit_in(text) for text in (self.name, *self.remarks))
        unit = cell_unit(self.own_cells) or next(filter(None, named), None)
        # A market may list its prices, as one register of many, under a heading such as MW.
        mislabelled = unit and unit.kind == "power" and has_word(self.name, WHOLESALE)
        return None if mislabelled else unit

    @property
    def heading(self) -> str:
        """The name and, for a register, that of the column which holds its values."""
        return " ".join((self.name, *self.remarks[:1], self.about))

    @cached_property
    def varies(self) -> bool:
        return any(len(set(sample(part.own_cells))) > 1 for part in self.parts or (self,))

    @cached_property
    def empty(self) -> bool:
        return not any(sample(part.own_cells, 20) for part in self.parts or (self,))


@dataclass(frozen=True, eq=False)
class Record:
    channels: list[Channel]
    notes: tuple[str, ...] = ()
    separator: str = ","
    preamble_unit: Unit | None = None
    rated_kw: float | None = None
    longitude: float | None = None
    row_name: str = "line"
    place: Place | None = None

    @cached_property
    def mark(self) -> DecimalMark | None:
        """The decimal mark that any column shows."""
        return shown_mark(cell for one in self.channels[:50] for cell in sample(one.own_cells))
