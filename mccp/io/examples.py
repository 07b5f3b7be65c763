"""The made-up files that the manual's examples use."""

import os
from importlib import resources
from pathlib import Path

from mccp.io.atomic import make_folder, write_text
from mccp.problem.errors import InputError

EXAMPLES = (
    "customers.csv", "links.csv", "network.toml", "plants.csv", "tracts.geojson", "warehouses.csv",
)  # fmt: skip


def copy_examples(into: str | os.PathLike[str] = "data") -> Path:
    """Copy the manual's example files into a folder: shops, warehouses, plants and tracts.

    Parameters
    ----------
    into
        The folder. It is made if it is missing.

    Returns
    -------
    pathlib.Path
        That folder.

    Raises
    ------
    InputError
        If it holds another file under one of their names. Nothing is written then.

    Examples
    --------
    >>> read(copy_examples() / "customers.csv", p=7).n_clients
    240
    """
    folder, shipped = Path(into), resources.files("mccp.data")
    texts = {folder / name: shipped.joinpath(name).read_text("utf-8") for name in EXAMPLES}
    for path, text in texts.items():
        if path.is_dir() or (path.exists() and path.read_text("utf-8", "replace") != text):
            raise InputError(f"{path}: exists, and is not the example. Choose another folder.")
    make_folder(folder)
    for path, text in texts.items():
        if not path.exists():
            write_text(path, text)
    return folder
