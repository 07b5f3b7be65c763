"""Let only this user's own page talk to the server."""

import secrets
from collections.abc import Awaitable, Callable
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import Message, Receive, Send

from mccp.problem import limits

PREFIX_HEADER = "X-Forwarded-Prefix"  # NiceGUI starts each of its addresses with this
_FORM_BYTES = 1_000_000  # what an upload adds to its files
# Only the pictures of a base map may come from elsewhere. Vue and Bokeh need eval.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "img-src * data: blob:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Wraps every request and socket, and lets none pass without the token.

    The page has it in its query, and puts it at the start of every other path. There is no cookie,
    since a browser would send that to any other server on this machine too.
    """

    def __init__(self, app: Callable[..., Awaitable[None]], port: int, token: str) -> None:
        self._app, self._token = app, token
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        first, _, rest = scope["path"][1:].partition("/")
        if refusal := self._refusal(request, first or request.query_params.get("token", "")):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": 1008})
            else:
                await PlainTextResponse(refusal[1], refusal[0])(scope, receive, send)
            return
        scope = {**scope, "path": f"/{rest}", "raw_path": quote(f"/{rest}").encode()}
        MutableHeaders(scope=scope)[PREFIX_HEADER] = f"/{self._token}"

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection, token: str) -> tuple[int, str] | None:
        headers = request.headers
        if (host := headers.get("host")) not in self._hosts:
            return 403, "This server answers only at its own address."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "Another site may not use this server."
        if not secrets.compare_digest(token.encode(), self._token.encode()):
            return 403, "Open the whole address that `mccp app` has printed, with its token."
        if request.scope.get("method", "GET") not in ("GET", "HEAD"):
            length = headers.get("content-length", "")
            if not length.isdecimal() or "transfer-encoding" in headers:
                return 411, "An upload must say how long it is."
            if int(length) > limits.FILE_BYTES.most + _FORM_BYTES:
                return 413, f"An upload may have {limits.FILE_BYTES.most:,} bytes."
        return None
