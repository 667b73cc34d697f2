"""What the routes share: the folder, and the workers."""

import asyncio
import os
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel, ConfigDict

from firmgrid.server.folder import Folder
from firmgrid.server.guard import Access
from firmgrid.server.lanes import Lane
from firmgrid.server.plans import OpenPlans
from firmgrid.server.solves import Solves

T = TypeVar("T")

MOST_SOLVES_AT_ONCE = 4


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Workshop:
    """Files, plans and solves have workers of their own, so that none waits for another."""

    def __init__(self, folder: Folder, access: Access) -> None:
        self.folder, self.access = folder, access
        self.files, self.plans = Lane(folder.root), Lane(folder.root)
        self.open_plans = OpenPlans(folder)
        spare_cores = (os.cpu_count() or 1) - 1
        self.solves = Solves(folder, min(max(spare_cores, 1), MOST_SOLVES_AT_ONCE))

    def close(self) -> None:
        for part in (self.solves, self.files, self.plans):
            part.close()


async def done(lane: Lane, task: Callable[[], T]) -> T:
    answer: T = await asyncio.wrap_future(lane.submit(task).answer)
    return answer


async def _workshop(request: Request) -> Workshop:
    workshop: Workshop = request.app.state.workshop
    return workshop


Work = Annotated[Workshop, Depends(_workshop)]
