"""Several series, one below the other, that nothing but their order tells apart."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.formats.channels import Channel
from firmgrid.series.formats.table import Column
from firmgrid.series.types import DAY, HOUR

_MOST_BLOCKS = 12


def split_blocks(channel: Channel) -> list[Channel]:
    """A channel for each pass over the same times. Overlapping downloads stay one channel."""
    wall = channel.times.wall[channel.rows]
    moves = np.diff(wall)
    moves *= -1 if np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0) else 1
    cuts = np.flatnonzero(moves < -max(np.ptp(wall) / 2, 2 * HOUR)) + 1
    if not 0 < len(cuts) < _MOST_BLOCKS:
        return [channel]
    blocks = np.split(np.arange(len(wall)), cuts)
    shared = np.unique(wall)
    for block in blocks:
        shared = np.intersect1d(shared, wall[block])
    if 2 * len(shared) <= max(map(len, blocks)):
        return [channel]
    numbers = Column("", channel.own_cells).floats
    picked = [numbers[block[_rows_at(wall[block], shared)]] for block in blocks]
    picked = [np.nan_to_num(one) for one in picked]
    if all((one != other).mean() < 0.1 for one, other in combinations(picked, 2)):
        return [channel]
    flows = _flows(picked, shared % DAY)
    return [
        replace(
            channel,
            name=f"{channel.name} block {at + 1}" + (f" ({flows[at]})" if at in flows else ""),
            rows=channel.rows[block],
        )
        for at, block in enumerate(blocks)
    ]


def _rows_at(wall: Ints, wanted: Ints) -> Ints:
    order = np.argsort(wall, kind="stable")
    return order[np.searchsorted(wall[order], wanted)]


def _flows(blocks: list[Floats], time_of_day: Ints) -> dict[int, str]:
    """Import, export and net, as far as signs, nights and sums show which is which."""
    night = (time_of_day < 4 * HOUR) | (time_of_day >= 23 * HOUR)
    exports = [
        at
        for at, block in enumerate(blocks)
        if block.max() <= 0 or (block.min() >= 0 and night.any() and not block[night].any())
    ]
    if len(blocks) == 3:
        for taken, given, net in permutations(range(3)):
            balance = blocks[taken] - np.abs(blocks[given])
            adds_up = np.allclose(balance, blocks[net], atol=0.02 * np.abs(balance).mean())
            known = given in exports or blocks[net].min() < 0 <= blocks[given].min()
            if adds_up and known and blocks[taken].min() >= 0:
                return {taken: "import", given: "export", net: "net"}
    others = [at for at in range(len(blocks)) if at not in exports]
    nets = [at for at in others if blocks[at].min() < 0]
    flows = {at: "export" for at in exports if others} | dict.fromkeys(nets, "net")
    rest = [at for at in others if at not in nets]
    return flows | ({rest[0]: "import"} if len(rest) == 1 else {})
