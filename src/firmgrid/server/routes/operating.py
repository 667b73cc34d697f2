"""The public routes, with which another program runs a site."""

from functools import partial
from typing import Any, Literal

from fastapi import APIRouter, Depends
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

import firmgrid
from firmgrid.server.plans import ScheduleRequest, make_plan
from firmgrid.server.routes.work import Body, Work, done


class Error(BaseModel):
    error: str = Field(description="What is wrong, and how to mend it.")
    key: str = Field("", description="The field or key of the case at fault, if it is known.")


class Plan(BaseModel):
    """With every other field of `firmgrid schedule --json`."""

    model_config = ConfigDict(extra="allow")

    plan: str = Field(description="The folder that holds it. Give this to set_point.")
    status: Literal["robust", "partial", "breach", "unproven"]
    reason: str | None
    covered_share: float = Field(description="The share of every range that is proven.")
    cost: float
    start: str
    end: str
    notes: list[str]
    steps: list[dict[str, Any]] = Field(description="The rows of schedule.csv.")


class Measurement(Body):
    plan: str = Field(description="The folder of a schedule.", examples=["site-plan"])
    soc: float = Field(description="The state of charge, as a share.")
    time: str = Field("now", description="ISO 8601; on the site's clock if it has no offset.")
    load_kw: float | None = None
    pv_kw: float = Field(0.0, description="What the array can give, before curtailment.")
    measured_kw: dict[str, float] | None = Field(None, description="Users and sources, by name.")
    lost: str | None = Field(None, description="The supply that is out, such as `grid`.")
    lost_since: str | None = None


class SetPoint(BaseModel):
    """Powers to hold until the plan's step ends."""

    battery_kw: float = Field(description="Positive to charge.")
    curtailed_kw: float
    grid_kw: float = Field(description="Positive to import.")
    assets_kw: dict[str, float] = Field(description="What each asset gives, or each user gets.")
    running_kw: dict[str, float] = Field(description="The rating to switch on, by generator.")
    shed_kw: dict[str, float] = Field(description="What each user goes without.")
    dumped_kw: float = Field(description="Output that a running unit cannot avoid.")
    breach_kw: float = Field(description="A shortage that nothing can serve; a surplus if below 0.")


# The guard checks the token. This only tells OpenAPI of it.
_token = HTTPBearer(auto_error=False, description="If the server was started with a token.")
router = APIRouter(
    prefix="/api",
    dependencies=[Depends(_token)],
    responses={"4XX": {"model": Error, "description": "The request is refused."}},
    generate_unique_id_function=lambda route: route.name,
)


@router.post("/schedule", response_model=Plan)
async def schedule(work: Work, asked: ScheduleRequest) -> dict[str, Any]:
    """Plan the next hours from the measured state of charge, and save the plan."""
    document = await done(work.plans, partial(make_plan, work.folder, asked))
    await run_in_threadpool(work.open_plans.rehearse, document["plan"], document["start"])
    return document


@router.post("/set_point")
def set_point(work: Work, measured: Measurement) -> SetPoint:
    """Turn a measurement into powers. Call it whenever you measure."""
    plan = work.open_plans.get(measured.plan)
    point = firmgrid.set_point(plan, **measured.model_dump(exclude={"plan"}))
    return SetPoint(**{name: getattr(point, name) for name in SetPoint.model_fields})
