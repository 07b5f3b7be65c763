"""Tell the benchmark formats from a table and from each other."""

from pathlib import Path
from typing import Any

from mccp.io.benchmarks.datmod import is_datmod, parse_datmod
from mccp.io.benchmarks.facilities import ANY_CAPACITY, is_facility_file, parse_facilities
from mccp.io.benchmarks.p_median import is_benchmark, parse_benchmark
from mccp.io.sources import is_binary
from mccp.io.text import decode, read_bytes
from mccp.problem.errors import InputError


def is_benchmark_file(source: Any) -> bool:
    if hasattr(source, "columns"):
        return False
    try:
        if is_binary(data := read_bytes(Path(source), 4096)):
            return False
        start, _ = _decoded(data, Path(source))
    except InputError:
        return False
    sites_first = is_benchmark(start.replace(f"{ANY_CAPACITY} ", "1 ", 1))
    return sites_first or is_datmod(start, Path(source))


def _decoded(data: bytes, path: Path) -> tuple[str, InputError | None]:
    """Some of Holmberg's files have stray bytes after a NUL. Then also the error for any other."""
    try:
        return decode(data, path), None
    except InputError as error:
        return decode(data.partition(b"\0")[0] or data, path), error


def read_benchmark(
    path: Path,
    problem: str | None,
    number: int | None,
    squared: bool,
    format_name: str | None,
    has_capacity: bool,
    notes: list[str],
) -> tuple[str | None, dict[str, Any]]:
    """The problem, and arguments for `Instance`."""
    text, damage = _decoded(read_bytes(path), path)
    is_table = format_name is None and is_datmod(text, path)
    if format_name is None and not is_table:
        try:
            if damage is not None:
                raise damage
            arguments = parse_benchmark(text, path, number)
        except InputError:
            if not is_facility_file(text):
                raise
        else:
            plain = {"metric": "euclidean"} if problem == "cccp" or squared else {}
            return problem, arguments | plain
    if problem not in (None, "mccp") or squared:
        raise InputError(f"{path}: has separate sites and no coordinates, so it is plain mccp.")
    if number is not None:
        raise InputError(f"{path}: holds one problem, so --number does not apply.")
    if not is_table:
        return "mccp", parse_facilities(text, path, format_name, has_capacity, notes)
    if damage is not None:
        raise damage
    return "mccp", parse_datmod(text, path)
