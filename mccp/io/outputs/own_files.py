"""Tell mccp's outputs from the user's files, so that only the first are replaced."""

from collections.abc import Iterable
from pathlib import Path

from mccp.io.atomic import ensure_writable
from mccp.io.migrations import UNMARKED_WORKBOOK_CREATOR
from mccp.io.outputs.own_layers import opened, own_layers
from mccp.io.text import read_bytes
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.wording import listed

# A network's further tables, each with the start of its header.
NETWORK_PARTS = {"flows": "client,centre,share,", "inbound": "plant,centre,", "plants": "plant,"}
CREATOR = "mccp"  # in a workbook's properties
_CREATORS = CREATOR, UNMARKED_WORKBOOK_CREATOR
_SHEETS = {"summary", "clients", "centres", "unopened sites", "skipped", "failures", *NETWORK_PARTS}
CENTRES, SKIPPED = ".centres.csv", ".skipped.csv"


def network_parts(instance: Instance) -> list[str]:
    return list(NETWORK_PARTS)[: 3 if len(instance.plants) else int(instance.is_network)]


def side_files(path: Path) -> list[Path]:
    """A CSV file holds one table, so a plan's others go beside it."""
    is_csv = path.suffix.lower() == ".csv"
    endings = CENTRES, SKIPPED, *(f".{name}.csv" for name in NETWORK_PARTS)
    return [path.with_suffix(ending) for ending in endings] if is_csv else []


def is_own_side_file(path: Path) -> bool:
    if not path.is_file():
        return False
    header = read_bytes(path, 20_000).decode("utf-8-sig", "replace").partition("\n")[0]
    if path.name.endswith(SKIPPED):
        return header.startswith("file,line,cause")
    for name, start in NETWORK_PARTS.items():
        if path.name.endswith(f".{name}.csv"):
            return header.startswith(start) and any(
                each in header for each in (",outbound", ",inbound", ",open,sent")
            )
    return header.startswith("centre,") and ",clients,load" in header and ",mean_distance" in header


def ensure_replaceable(paths: list[Path], inputs: Iterable[Path]) -> None:
    """Check an output and its side files, before any work is spent on them."""
    inputs = list(inputs)
    for path in paths:
        ensure_writable(path, inputs)
        if not (path.is_file() and path.stat().st_size):
            continue
        if path is not paths[0] and not is_own_side_file(path):
            raise InputError(
                f"{path}: is not mccp's, and {paths[0].name} comes with a file of this name; move "
                "it, or choose another name."
            )
        if path.suffix.lower() == ".xlsx":
            _ensure_own_workbook(path)
        elif path.suffix.lower() == ".gpkg":
            with opened(path, path, read_only=True) as database:
                own_layers(database, path)


def _ensure_own_workbook(path: Path) -> None:
    import openpyxl

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True)
        creator, sheets = book.properties.creator, book.sheetnames
    except Exception:  # whatever openpyxl cannot open, it has not written
        creator, sheets = None, []
    expected = {"cost by p"} if "cost by p" in sheets else _SHEETS
    is_whole = expected is not _SHEETS or {"summary", "clients", "centres"} <= set(sheets)
    if not (creator == CREATOR or (creator in _CREATORS and is_whole)):
        raise InputError(f"{path}: is a workbook that mccp did not write; choose another name.")
    if added := [name for name in sheets if name not in expected]:
        raise InputError(
            f"{path}: has your own sheet {listed(added)}, which would be lost; choose another name."
        )
