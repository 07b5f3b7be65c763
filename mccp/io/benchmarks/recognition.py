"""Tell the benchmark formats from a table and from each other."""

from pathlib import Path
from typing import Any

from mccp.io.benchmarks import facilities, p_median, two_echelons
from mccp.io.benchmarks.datmod import is_datmod, parse_datmod
from mccp.io.benchmarks.tsplib import is_tsplib, parse_tsplib
from mccp.io.readout import Readout
from mccp.io.sources import is_binary, is_graph
from mccp.io.text import decode, read_bytes
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.mentions import mention
from mccp.problem.parts.placement import placement_of

_FLOOR = "tsplib-floor"
_FORMATS = (*facilities.FORMATS, two_echelons.FORMAT, "ufllib", "pmed", "tsplib", _FLOOR)


def is_benchmark_file(source: Any, format_name: str | None = None) -> bool:
    if hasattr(source, "columns") or is_graph(source):
        return False
    if format_name is not None:
        return True
    try:
        if is_binary(data := read_bytes(Path(source), 4096)):
            return False
        start, _ = _decoded(data, Path(source))
    except InputError:
        return False
    sites_first = p_median.is_benchmark(start.replace(f"{facilities.ANY_CAPACITY} ", "1 ", 1))
    return sites_first or _evident_format(start, Path(source)) is not None


def _evident_format(text: str, path: Path) -> str | None:
    if is_tsplib(text):
        return "tsplib"
    if facilities.is_ufllib(text):
        return "ufllib"
    if is_datmod(text, path):
        return "datmod"
    if two_echelons.is_two_echelon(text) or two_echelons.starts_as_two_echelon(text):
        return two_echelons.FORMAT
    return "pmed" if p_median.is_pmed(text) else None


def _decoded(data: bytes, path: Path) -> tuple[str, InputError | None]:
    """Some of Holmberg's files have stray bytes after a NUL. Then also the error for any other."""
    try:
        return decode(data, path), None
    except InputError as error:
        return decode(data.partition(b"\0")[0] or data, path), error


def read_benchmark(path: Path, given: Any, readout: Readout) -> dict[str, Any]:
    """Arguments for `Instance`. `given` has the arguments of `read`."""
    if given.format not in (None, *_FORMATS):
        raise InputError(unknown_choice("format", given.format, _FORMATS))
    text, damage = _decoded(read_bytes(path), path)
    name = given.format or _evident_format(text, path)
    if name is None:
        try:
            if damage is not None:
                raise damage
            arguments = p_median.parse_benchmark(text, path, given.number)
        except InputError:
            if not facilities.is_facility_file(text):
                raise
        else:
            readout.format = "OR-Library" if "metric" in arguments else ".dat"
            is_unrounded = placement_of(given.problem).are_free or given.squared
            plain = {"metric": "euclidean"} if is_unrounded else {}
            return {"problem": given.problem} | arguments | plain
    if given.number is not None:
        raise InputError(f"{path}: holds one problem, so {mention('number')} does not apply.")
    if damage is not None and name not in (None, *facilities.FORMATS):
        raise damage
    readout.format = name
    if name == "pmed":
        return {"problem": given.problem} | p_median.parse_pmed(text, path, readout.notes)
    if name in ("tsplib", _FLOOR):
        return {"problem": given.problem} | parse_tsplib(text, path, name == _FLOOR, readout.notes)
    return {"problem": "mccp"} | _with_sites(text, path, name, given, readout)


def _with_sites(
    text: str, path: Path, name: str | None, given: Any, readout: Readout
) -> dict[str, Any]:
    if given.problem not in (None, "mccp") or given.squared:
        raise InputError(f"{path}: has separate sites and no coordinates, so it is plain mccp.")
    if name == "datmod":
        return parse_datmod(text, path)
    if name == two_echelons.FORMAT:
        return two_echelons.parse_two_echelon(text, path)
    if name == "ufllib":
        return facilities.parse_ufllib(text, path)
    has_capacity = given.capacity is not None
    readout.format, arguments = facilities.parse_facilities(
        text, path, name, has_capacity, readout.notes
    )
    return arguments
