"""The routes, the page's files and the guard, put together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from firmgrid.errors import InputError
from firmgrid.server.folder import Folder
from firmgrid.server.guard import Access, Guard
from firmgrid.server.refusal import fault
from firmgrid.server.routes import operating, sizing, start
from firmgrid.server.routes.work import Workshop

_STATIC = Path(__file__).with_name("static")
_ERRORS = (InputError, RequestValidationError, HTTPException, OSError, ClientDisconnect)


def build_app(folder: Folder, access: Access, on_ready: Callable[[], None]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.workshop = workshop = Workshop(folder, access)
        try:
            workshop.solves.resume()
            on_ready()
            yield
        finally:
            workshop.close()

    async def refuse(_: Request, error: Exception) -> Response:
        status, message = _explained(error)
        message = message.replace(f"{folder.root}/", "").encode(errors="replace").decode()
        return JSONResponse({"error": message, "key": fault(message)["key"]}, status)

    # FastAPI's own pages of documentation would load scripts from the network.
    app = FastAPI(
        title="firmgrid",
        version="1",
        description="Plan the next hours of a site, and turn measurements into set-points.",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers=dict.fromkeys(_ERRORS, refuse),
    )
    app.add_middleware(Guard, access=access)
    for routes in (operating, start, sizing):
        app.include_router(routes.router)
    app.add_route("/", lambda _: FileResponse(_STATIC / "index.html"), include_in_schema=False)
    app.add_route("/static/plotly.js", lambda _: FileResponse(_plotly()), include_in_schema=False)
    app.mount("/static", StaticFiles(directory=_STATIC))
    return app


def _plotly() -> Path:
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise HTTPException(404, "The plots need plotly. Install firmgrid again.")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def _explained(error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][1:]))
        if not where or first["type"] == "json_invalid":
            return 422, "The body must be a JSON object, sent as Content-Type: application/json."
        return 422, f"{where}: {first['msg'].removeprefix('Value error, ').rstrip('.')}."
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    if isinstance(error, OSError):
        return 500, f"The served folder cannot be read or written ({error.strerror})."
    return getattr(error, "status", 422), str(error)
