"""Serve the app on the loopback address, until Ctrl-C."""

import asyncio
import contextlib
import html
import secrets
import socket
import tempfile
import webbrowser
from collections.abc import Callable
from pathlib import Path

import uvicorn
from bokeh.util.paths import static_path
from fastapi import FastAPI
from nicegui import app, ui

from mccp.app.fields import as_field
from mccp.app.guard import Guard
from mccp.app.library import Library
from mccp.app.views.screen import BOKEH_ROUTE, show
from mccp.app.views.session import TURN
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention, options_worded

_LOOPBACK = "127.0.0.1"
_FOLLOW_SECONDS = 0.05
_RECONNECT_SECONDS = 30.0  # a browser that draws a large map misses its turn for a while


def serve(
    library: Library, key: str | None, port: int, opens_browser: bool, tell: Callable[[str], None]
) -> None:
    """`key` is the project to show first."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); leave {mention('port')} out."
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://{_LOOPBACK}:{port}/?token={token}" + (f"&project={key}" if key else "")
    private = tempfile.TemporaryDirectory(prefix="mccp-")
    site = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.add_static_file(
        local_file=Path(static_path()) / "js" / "bokeh.min.js", url_path=BOKEH_ROUTE
    )

    @ui.page("/", response_timeout=600)
    async def page(project: str = "") -> None:
        await show(library, project)

    async def announce() -> None:
        tell(f"mccp is at {address}\nProjects are saved in {library.home}. Ctrl-C ends the app.")
        if opens_browser:
            await asyncio.to_thread(webbrowser.open, _forwarding_page(Path(private.name), address))

    def follow() -> None:
        if not TURN.locked():
            library.follow()

    app.on_startup(announce)
    app.timer(_FOLLOW_SECONDS, follow)  # also with no page open, so that a solve's plan is saved
    ui.run_with(
        site, title="mccp", favicon="◆", tailwind=False, show_welcome_message=False,
        reconnect_timeout=_RECONNECT_SECONDS, gzip_middleware_factory=None,
    )  # fmt: skip
    config = uvicorn.Config(
        Guard(site, port, token), log_level="error", timeout_graceful_shutdown=2
    )
    with listener, private, options_worded(as_field), contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _forwarding_page(folder: Path, address: str) -> str:
    """The browser is started on this file, as any user can read a program's command line."""
    link = html.escape(address)
    (page := folder / "open.html").write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0; url={link}">'
        f'<a href="{link}">Open mccp</a>',
        "utf-8",
    )
    return page.as_uri()
