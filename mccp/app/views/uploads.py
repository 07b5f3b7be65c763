"""A place to drop a file."""

from collections.abc import Awaitable, Callable
from typing import Any

from nicegui import events, ui

from mccp.app.library import Upload
from mccp.problem import limits


def drop_zone(words: str, take: Callable[[Upload], Awaitable[Any]]) -> Any:
    """Files that are dropped together come together, as a shapefile's must."""

    async def uploaded(event: events.MultiUploadEventArguments) -> None:
        contents = {file.name: await file.read() for file in event.files}
        zone.reset()
        await take(contents)

    def rejected() -> None:
        ui.notify(f"An upload may have at most {limits.FILE_BYTES.most:,} bytes.", type="warning")

    zone = ui.upload(
        label=words, multiple=True, auto_upload=True, max_total_size=limits.FILE_BYTES.most,
        on_multi_upload=uploaded, on_rejected=rejected,
    )  # fmt: skip
    return zone.props("flat color=transparent text-color=dark").classes("drop")
