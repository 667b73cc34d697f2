"""`serve`."""

import os
import socket
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from firmgrid.errors import InputError
from firmgrid.options import HOST, PORT, UPLOAD_MB

_LIBRARIES = ("fastapi", "tomlkit", "uvicorn")
_LAST_REQUESTS_SECONDS = 2


def serve(
    folder: str | Path = ".",
    *,
    host: str = HOST,
    port: int = PORT,
    token: str | None = None,
    allow_hosts: Sequence[str] = (),
    upload_mb: float = UPLOAD_MB,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Serve the page and the JSON routes for the cases and results in `folder`, until stopped.

    Any `host` but loopback needs a `token`. `allow_hosts` are further names of this machine.
    Port 0 takes a free one. `on_ready` is given the page's address.
    """
    if missing := [name for name in _LIBRARIES if find_spec(name) is None]:
        raise InputError(f'serve needs {missing[0]}. Run: pip install "firmgrid[serve]"')
    import uvicorn

    from firmgrid.server.app import build_app
    from firmgrid.server.folder import Folder
    from firmgrid.server.guard import Access

    if not 0 < upload_mb <= UPLOAD_MB:
        raise InputError(f"--upload-mb: must be above 0 and at most {UPLOAD_MB:g}.")
    access = Access(host, token, tuple(allow_hosts), round(upload_mb * 1e6))
    with _listening(host, port) as listener:
        served = Folder(_root(Path(folder)))
        served.state()
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        url = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}/"
        config = uvicorn.Config(
            build_app(served, access, lambda: on_ready(url) if on_ready else None),
            log_level="warning",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_LAST_REQUESTS_SECONDS,
        )
        uvicorn.Server(config).run([listener])


def _root(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder ({error.strerror}). Give another."
        ) from None
    return Path(os.path.realpath(folder))


def _listening(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"--port: must be from 0 to 65535, not {port}.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror or error}). If a server "
            "runs there already, open it. Or else give another --port or --host."
        ) from None
    # Connections inherit this. Without it, each answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
