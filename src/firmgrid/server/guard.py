"""What every request must pass: its Host, its Origin, the token, and a limit on its size."""

import hashlib
import hmac
import ipaddress
import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firmgrid.errors import InputError
from firmgrid.server.refusal import Refusal

MAX_JSON_BYTES = 10_000_000
SHORTEST_TOKEN = 16
UPLOADS = "/page/upload"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")
_HEADERS = {
    # Plotly writes styles into the page.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """Who may ask. `names` are further names by which this machine is reached."""

    host: str
    token: str | None
    names: Sequence[str]
    upload_bytes: int

    def __post_init__(self) -> None:
        if self.token is None and (self.names or not is_loopback(self.host)):
            flag = "--allow-host" if is_loopback(self.host) else f"--host {self.host}"
            raise InputError(
                f"{flag}: lets other machines in, so it needs a token. Set FIRMGRID_TOKEN, or "
                f"give --token, with {SHORTEST_TOKEN} or more random characters."
            )
        if self.token is not None and not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},}}", self.token):
            raise InputError(
                f"--token: must be {SHORTEST_TOKEN} or more ASCII characters, with no spaces."
            )

    def knows(self, name: str) -> bool:
        """Another site can point a name of its own at this machine, but not a bare address."""
        if is_loopback(name) or name in (given.lower() for given in (self.host, *self.names)):
            return True
        own = socket.gethostname().lower()
        return not is_loopback(self.host) and bool(_address(name) or name in (own, f"{own}.local"))

    @property
    def cookie(self) -> tuple[str, str]:
        """Its name and value. Servers on one machine share cookies, so the names differ too."""
        digest = hashlib.sha512(f"firmgrid page {self.token}".encode()).hexdigest()
        return f"firmgrid-{digest[:8]}", digest[64:]

    def check(self, request: HTTPConnection) -> None:
        host, path = request.headers.get("host", "").lower(), request.scope["path"]
        if not ((match := _HOST.fullmatch(host)) and self.knows(match[1] or match[2])):
            raise Refusal("This server does not go by that Host. See --allow-host.", 403)
        own = (None, f"http://{host}", f"https://{host}")
        # A link from elsewhere may open the page, which changes nothing.
        foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if request.headers.get("origin") not in own or (foreign and path != "/"):
            raise Refusal("Requests from another Origin are refused.", 403)
        # The page's own files hold nothing of the user's, and it asks for the token.
        if self.token and path != "/" and not path.startswith("/static/"):
            self._check_token(request, self.token)

    def _check_token(self, request: HTTPConnection, token: str) -> None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        name, value = self.cookie
        pairs = [(given * (scheme.lower() == "bearer"), token), (request.cookies.get(name), value)]
        if not any(hmac.compare_digest((a or "").encode(), b.encode()) for a, b in pairs):
            raise Refusal("The token is missing or wrong. Send Authorization: Bearer TOKEN.", 401)


@dataclass(frozen=True)
class Guard:
    """ASGI middleware."""

    app: ASGIApp
    access: Access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        limit = self.access.upload_bytes if scope["path"] == UPLOADS else MAX_JSON_BYTES
        try:
            self.access.check(request)
            if int(request.headers.get("content-length", 0)) > limit:
                raise Refusal(_too_large(limit), 413)
        except Refusal as refusal:
            headers = {"www-authenticate": "Bearer"} if refusal.status == 401 else None
            answer = JSONResponse({"error": str(refusal)}, refusal.status, headers)
            return await answer(scope, receive, send_guarded)
        return await self.app(scope, _counting(receive, limit), send_guarded)


def _too_large(limit: int) -> str:
    return f"This is past the limit of {limit / 1e6:g} MB. Send fewer columns or a shorter period."


def _counting(receive: Receive, limit: int) -> Receive:
    """For a body that does not state its length."""
    arrived = 0

    async def counted() -> Message:
        nonlocal arrived
        message = await receive()
        if (arrived := arrived + len(message.get("body", b""))) > limit:
            raise HTTPException(413, _too_large(limit))
        return message

    return counted
