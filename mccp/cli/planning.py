"""`mccp app`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mccp.cli.options import InstanceOptions, Tiles, with_instance_options
from mccp.cli.terminal import say
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.options import OF_NETWORKS


@with_instance_options
def app(
    given: InstanceOptions,
    file: Annotated[
        Path | None, Argument(help="The clients, as for solve, or the folder of a project.")
    ] = None,
    projects: Annotated[
        Path | None, Option(help="Where projects are saved. Default: the user's data folder.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="Default: any that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    tiles: Tiles = None,
) -> None:
    """Plan on a map, in the browser."""
    from platformdirs import user_data_path

    from mccp.app.library import Library
    from mccp.app.project import PRIVATE
    from mccp.io.atomic import make_folder
    from mccp.io.extras import extra_library
    from mccp.report.drawing.tiles import base_map

    base_map(tiles)
    if len(given.p_values() or ()) > 1:
        raise InputError("app takes one p, not a range.")
    if given.values["variant"] is not None:
        raise InputError("app takes no variant; use solve or compare.")
    for name in given.stated().keys() & set(OF_NETWORKS):
        raise InputError(f"app takes no {mention(name)}; use solve or compare.")
    if given.stated() and (file is None or file.is_dir()):
        raise InputError("these options describe a file of clients; name one, or leave them out.")
    extra_library("nicegui", "app", "mccp app")
    make_folder(home := (projects or user_data_path("mccp") / "projects").resolve(), PRIVATE)
    if projects is None:  # a folder that the user has named may serve other ends too
        home.chmod(PRIVATE)
    with contextlib.closing(Library(home, tiles)) as library:  # its worker starts meanwhile
        from mccp.app.server import serve

        key = None if file is None else library.from_command(file, given.stated())
        serve(library, key, port, not no_browser, say)
