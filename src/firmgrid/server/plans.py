"""Operating plans: made in a worker process, saved as folders, and kept open for set-points."""

import re
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

import firmgrid
from firmgrid.case import read_case_file
from firmgrid.case.reading.overrides import apply
from firmgrid.model.assets import Source, User
from firmgrid.operation.schedule.result import MARKER, Schedule
from firmgrid.operation.site_from_case import installed_sizes
from firmgrid.options import COVERAGE, PLAN_HOURS
from firmgrid.server import cases
from firmgrid.server.folder import Folder
from firmgrid.server.refusal import Refusal
from firmgrid.server.request_rows import Rows, as_overrides

_KEPT_OPEN = 32


class ScheduleRequest(BaseModel):
    """Names are paths from the served folder."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    case: str = Field(description="The case file.", examples=["site.toml"])
    soc: float = Field(description="The measured state of charge, as a share.")
    start: str = Field("now", description="ISO 8601; on the site's clock if it has no offset.")
    hours: float = PLAN_HOURS
    sizes: str | None = Field(None, description="A result folder with the installed sizes.")
    coverage: float = Field(COVERAGE, description="What ranges made from history should hold.")
    peak_kw: float | list[float] = Field([], description="The month's peak, by demand charge.")
    overrides: dict[str, Any] = Field({}, description="Values by dotted key; null removes one.")
    series: dict[str, Rows] = Field(
        {},
        description="In place of the case's own data, by the name of a user or source (`load`, "
        "`pv` and so on), or as `tariff.buy` or `tariff.sell`.",
    )
    plan: str | None = Field(None, description="The folder to save it in; CASE-plan by default.")


def make_plan(folder: Folder, asked: ScheduleRequest) -> dict[str, Any]:
    """In the worker, whose working directory is the folder."""
    path = cases.case_path(folder, asked.case)
    out = folder.name(
        folder.path(asked.plan) if asked.plan else path.with_name(f"{path.stem}-plan")
    )
    if folder.path(out).exists():
        folder.result(out)
    if asked.sizes is not None:
        folder.result(asked.sizes)
    folder.confine(path, apply(cases.read_tables(folder, path), asked.overrides))
    options = asked.model_dump(include={"soc", "start", "hours", "coverage", "peak_kw"})
    with tempfile.TemporaryDirectory() as scratch:
        try:
            sizes = None if asked.sizes is None else firmgrid.Result.load(asked.sizes)
            file = read_case_file(asked.case, asked.overrides)
            rows = as_overrides(file, installed_sizes(file, sizes), asked.series, Path(scratch))
            # The rows' keys come last, so that no other override can change them.
            overrides = {k: v for k, v in asked.overrides.items() if k not in rows} | rows
            plan = firmgrid.schedule(
                asked.case, sizes=sizes, overrides=overrides, out=out, **options
            )
        except firmgrid.InputError as error:
            error.args = (_as_fields(str(error).replace(f"{scratch}/", "")),)
            raise
    return {"plan": out} | plan.to_dict()


def _as_fields(message: str) -> str:
    """The library names the command's flags."""
    flags = r"--(soc|start|hours|sizes|coverage|peak-kw|out)\b"
    return re.sub(flags, lambda m: m[1].replace("-", "_").replace("out", "plan"), message)


class OpenPlans:
    """A folder is read again when it has been rewritten, by this server or by the command."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._open: dict[str, tuple[object, Schedule]] = {}

    def get(self, name: str) -> Schedule:
        path, held = self._folder.path(name), self._open.get(name)
        version = _version(path)
        # While a new plan moves in, its folder has no marker. The last plan still stands.
        if held and (version == held[0] or (version is None and path.is_dir())):
            return held[1]
        if version is None:
            raise Refusal(f"plan: {name!r} holds no schedule. Ask for one first.", 404)
        try:
            plan = Schedule.load(self._folder.result(name))
        except firmgrid.InputError:
            if _version(path) == version:
                raise
        if _version(path) != version:
            return self.get(name)
        with self._lock:
            self._open.pop(name, None)
            self._open[name] = version, plan
            if len(self._open) > _KEPT_OPEN:
                del self._open[next(iter(self._open))]
        return plan

    def rehearse(self, name: str, time: str) -> None:
        """Open a plan and load its kernels, so that its first set-point does not wait for them."""
        with suppress(firmgrid.InputError):
            plan = self.get(name)
            assets = plan._result.problem.assets
            idle = {asset.name: 0.0 for asset in assets if isinstance(asset, Source | User)}
            firmgrid.set_point(plan, time=time, soc=0.5, measured_kw=idle)


def _version(folder: Path) -> tuple[int, int] | None:
    try:
        status = (folder / MARKER).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns
