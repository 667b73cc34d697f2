"""The page's later steps: edit a case, solve it, and read and download its runs."""

import shutil
from functools import partial
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import FileResponse, StreamingResponse
from pydantic import Field

from firmgrid.options import TIME_LIMIT_SECONDS
from firmgrid.reporting import REPORT_FILE
from firmgrid.server import cases, downloads, runs
from firmgrid.server.case_edits import edited
from firmgrid.server.folder import vacant
from firmgrid.server.refusal import Refusal
from firmgrid.server.routes.work import Body, Work, done

router = APIRouter(prefix="/page", include_in_schema=False)

# Anyone may have written a report that lies in the folder, so it gets an origin of its own.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; "
    "frame-ancestors 'self'"
)


class Changes(Body):
    version: str
    changes: list[tuple[Annotated[list[str | int], Field(min_length=1, max_length=12)], Any]]


class Text(Body):
    version: str
    text: str


class Asked(Body):
    case: str
    time_limit: Annotated[float, Field(gt=0, le=86_400)] = TIME_LIMIT_SECONDS


@router.get("/case")
def case(work: Work, name: str) -> dict[str, Any]:
    work.solves.warm_up()
    return cases.view(work.folder, cases.case_path(work.folder, name))


@router.patch("/case")
def change_case(work: Work, name: str, body: Changes) -> dict[str, Any]:
    path = cases.case_path(work.folder, name)
    cases.rewrite(work.folder, path, body.version, lambda text: edited(text, body.changes))
    return cases.view(work.folder, path)


@router.put("/case")
def replace_case(work: Work, name: str, body: Text) -> dict[str, Any]:
    path = cases.case_path(work.folder, name)
    cases.rewrite(work.folder, path, body.version, lambda _: body.text)
    return cases.view(work.folder, path)


@router.post("/case/copy")
def copy_case(work: Work, name: str) -> dict[str, Any]:
    path = cases.case_path(work.folder, name)
    return {"name": work.folder.name(shutil.copyfile(path, vacant(path, path.suffix)))}


@router.get("/case/file")
def case_file(work: Work, name: str) -> FileResponse:
    path = cases.case_path(work.folder, name)
    return FileResponse(path, media_type="application/toml", filename=path.name)


@router.post("/solve")
def solve(work: Work, asked: Asked) -> dict[str, Any]:
    return work.solves.view(work.solves.submit(asked.case, asked.time_limit))


@router.get("/solve")
def progress(work: Work, name: str) -> dict[str, Any]:
    return work.solves.view(name)


@router.delete("/solve")
def cancel(work: Work, name: str) -> dict[str, Any]:
    work.solves.cancel(name)
    return work.solves.view(name)


@router.get("/run")
def run(work: Work, name: str) -> dict[str, Any]:
    return runs.view(work.folder, name)


@router.post("/run/remedy")
def remedy(work: Work, name: str, index: int) -> dict[str, Any]:
    return solve(work, Asked(case=runs.apply_remedy(work.folder, name, index)))


@router.get("/run/report")
async def report(work: Work, name: str) -> FileResponse:
    page = runs.run_path(work.folder, name) / REPORT_FILE
    if not page.exists():
        await done(work.files, partial(downloads.write_report, name))
    return FileResponse(page, headers={"content-security-policy": _REPORT_POLICY})


@router.get("/run/workbook")
def workbook(work: Work, name: str) -> FileResponse:
    path = runs.run_path(work.folder, name)
    if (file := runs.workbook(path)) is None:
        raise Refusal(f"{name}: has no workbook. Solve the case again.", 404)
    return FileResponse(file, filename=f"{path.name}.xlsx")


@router.get("/run/zip")
def archive(work: Work, name: str) -> StreamingResponse:
    path = runs.run_path(work.folder, name)
    saved_as = {"content-disposition": f"attachment; filename*=utf-8''{quote(path.name)}.zip"}
    return StreamingResponse(runs.zipped(path), media_type="application/zip", headers=saved_as)
