"""The page's first steps: what the folder holds, uploads, examples, and a first case."""

import re
import zoneinfo
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

from firmgrid.case.reading.document import read_text
from firmgrid.series.types import DateOrder, DecimalMark, Role, Side
from firmgrid.server import cases, downloads, runs, uploads
from firmgrid.server.case_edits import edited
from firmgrid.server.folder import vacant
from firmgrid.server.form import case_form
from firmgrid.server.routes.work import Body, Work, done

router = APIRouter(prefix="/page", include_in_schema=False)


class Answers(Body):
    """How to read a file, where it does not say."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Side | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    cumulative: bool | None = None
    sheet: str | None = None


class Download(Body):
    file: str
    answers: Answers = Answers()


class Reading(Download):
    role: Role = "load"
    timezone: str | None = None


class NewSite(Body):
    name: Annotated[str, Field(max_length=200)] = ""
    timezone: str | None = None
    files: dict[Literal["load", "pv", "prices"], Download] = Field(default_factory=dict)


@router.post("/session")
def session(work: Work, request: Request, response: Response) -> dict[str, Any]:
    """Only a request with the token gets this far. Links and frames can send only a cookie."""
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(*work.access.cookie, httponly=True, samesite="strict", secure=secure)
    return {}


@router.get("/setup")
def setup(work: Work) -> dict[str, Any]:
    zones = (zone for zone in zoneinfo.available_timezones() if "/" in zone)
    titles = {
        name: cases.tables_of(read_text(path), name).get("name", name)
        for name, path in uploads.examples().items()
    }
    return {
        "folder": work.folder.root.name.encode(errors="replace").decode(),
        "upload_bytes": work.access.upload_bytes,
        "form": case_form(),
        "zones": ["UTC", *sorted(zones)],
        "examples": titles,
    }


@router.post("/warm")
def warm(work: Work) -> dict[str, Any]:
    work.files.warm_up(downloads.load_libraries)
    return {}


@router.get("/folder")
def contents(work: Work) -> dict[str, Any]:
    folder = work.folder
    found: dict[str, list[Any]] = {"cases": [], "runs": [], "files": []}
    for path in folder.walk():
        if path.is_dir():
            found["runs"].append(runs.summary(folder, path))
        elif path.suffix.lower() == cases.SUFFIX:
            found["cases"].append(cases.summary(folder, path))
        else:
            found["files"].append(folder.name(path))
    listed = {kind: [item for item in items if item] for kind, items in found.items()}
    return listed | {"solves": work.solves.unfinished()}


@router.put("/upload")
async def upload(work: Work, name: str, request: Request) -> dict[str, Any]:
    return {"name": await uploads.receive(work.folder, name, request.stream())}


@router.post("/example")
def example(work: Work, name: str) -> dict[str, Any]:
    return {"name": uploads.copy_example(work.folder, name)}


@router.post("/uses")
async def uses(work: Work, name: str) -> dict[str, Any]:
    work.folder.file(name)
    return {"uses": await done(work.files, partial(downloads.likely_uses, name))}


@router.post("/read")
async def read(work: Work, asked: Reading) -> dict[str, Any]:
    work.folder.file(asked.file)
    answers = asked.answers.model_dump(exclude_none=True)
    task = partial(downloads.as_read, asked.file, asked.role, asked.timezone, answers)
    return await done(work.files, task)


@router.post("/init")
async def init(work: Work, site: NewSite) -> dict[str, Any]:
    folder = work.folder
    for download in site.files.values():
        folder.file(download.file)
    stem = "-".join(re.findall(r"\w+", site.name.lower()))[:40].strip("-") or "case"
    path = vacant(folder.root / f"{stem}{cases.SUFFIX}", cases.SUFFIX)
    arguments = {use: download.file for use, download in site.files.items()} | {
        "out": path.name,
        "timezone": site.timezone,
        "reading": {use: d.answers.model_dump(exclude_none=True) for use, d in site.files.items()},
    }
    assumed = await done(work.files, partial(downloads.start_case, arguments))
    if site.name:
        cases.rewrite(folder, path, None, lambda text: edited(text, [(["name"], site.name)]))
    return {"name": path.name, "assumed": assumed}
