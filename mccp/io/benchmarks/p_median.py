"""The benchmark formats: `.dat`, and OR-Library's with points or with a graph."""

import io
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mccp.problem import limits
from mccp.problem.arrays import Floats, value_fault
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention
from mccp.problem.wording import counted

_FIRST_LINE = re.compile(r"\s*[-+]?\d+([ \t]+[-+]?[\d.]+)?[ \t]*(\n|\Z)")


def is_benchmark(text: str) -> bool:
    """Both formats start with a line of one or two numbers; a table starts with words."""
    first = _FIRST_LINE.match(text)
    if first is None:
        return False
    following = text[first.end() :][:2000].lstrip().partition("\n")[0]
    return not re.search(r"[A-Za-z]{2}.*[A-Za-z]", re.sub("(?i)nan|inf(inity)?", "", following))


class _Lines:
    def __init__(self, text: str, path: Path) -> None:
        self.path, self.number = path, 0
        self._rest: Iterator[tuple[int, list[str]]] = (
            (number, line.split())
            for number, line in enumerate(io.StringIO(text), 1)
            if line.strip()
        )
        self._ahead = next(self._rest, None)

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}.")

    def width(self) -> int:
        """The number of values on the next line; 0 at the end."""
        return len(self._ahead[1]) if self._ahead else 0

    def take(self, names: str, missing: str = "") -> list[float]:
        if self._ahead is None:
            raise self.fault(f"the file is cut off here; expected {missing or repr(names)}")
        (self.number, words), self._ahead = self._ahead, next(self._rest, None)
        if len(words) != names.count(" ") + 1:
            raise self.fault(f"expected the values '{names}', but the line has {len(words)}")
        return [self._number(word, name) for word, name in zip(words, names.split(), strict=True)]

    def _number(self, word: str, name: str) -> float:
        try:
            value = float(word.replace("_", "?"))
        except ValueError:
            raise self.fault(f"{name} is '{word[:40]}', which is not a number") from None
        if not abs(value) <= limits.LARGEST_VALUE or (value < 0 and name not in ("x", "y")):
            raise self.fault(f"{name} is {word[:40]}: {value_fault(value)}")
        if name in ("n", "p", "count", "from", "to") and (value < 1 or value != int(value)):
            raise self.fault(f"{name} is {word[:40]}: it must be a whole number, at least 1")
        return value

    def points(self, n: float, names: str) -> tuple[Floats, list[int]]:
        limits.ROWS.enforce(n, f"{self.path}, line {self.number}")
        values, numbers = array("d"), []  # a list for each row would busy the garbage collector
        for k in range(int(n)):
            values.extend(self.take(names, f"{int(n)} points, and found {k}"))
            numbers.append(self.number)
        return np.array(values).reshape(int(n), -1), numbers

    def ensure_end(self) -> None:
        if self._ahead is not None:
            self.number = self._ahead[0]
            raise self.fault("there are more lines than the header announces")


def parse_benchmark(text: str, path: Path, number: int | None) -> dict[str, Any]:
    """Arguments for `Instance`. `number` picks a problem from a file of several."""
    lines = _Lines(text, path)
    if lines.width() == 1:
        count = int(lines.take("count")[0])
        if count > 1 and (number is None or not 1 <= number <= count):
            raise InputError(
                f"{path}: holds {count} problems; pick one with {mention('number')}, from 1 to "
                f"{count}."
            )
        for _ in range((number or 1) - 1):
            lines.take("number best-known")
            _library_problem(lines)
        lines.take("number best-known")
        return _library_problem(lines)
    if number is not None:
        raise InputError(f"{path}: holds one problem, so {mention('number')} does not apply.")
    probe = _Lines(text[:4000], path)
    probe.take("first second")
    if probe.width() == 3 and text.count("\n") > 1 and _third_line_width(probe) == 4:
        lines.take("number best-known")
        arguments = _library_problem(lines)
    else:
        n, p = lines.take("n p")
        rows, _ = lines.points(n, "x y capacity demand")
        arguments = {
            "points": rows[:, :2],
            "capacity": rows[:, 2],
            "demand": rows[:, 3],
            "p": int(p),
        }
    lines.ensure_end()
    return arguments


def _third_line_width(probe: _Lines) -> int:
    probe.take("x y capacity")
    return probe.width() or 4


def _library_problem(lines: _Lines) -> dict[str, Any]:
    n, p, capacity = lines.take("n p capacity")
    rows, numbers = lines.points(n, "id x y demand")
    ids: dict[str, int] = {}
    for name, lines.number in zip((f"{value:.15g}" for value in rows[:, 0]), numbers, strict=True):
        if ids.setdefault(name, lines.number) != lines.number:
            raise lines.fault(f"the id {name} is also on line {ids[name]}")
    return {
        "points": rows[:, 1:3], "demand": rows[:, 3], "capacity": capacity, "p": int(p),
        "metric": "floor", "client_ids": list(ids),
    }  # fmt: skip


def is_pmed(text: str) -> bool:
    """Lines of three whole numbers, `n edges p` and then edges between the n nodes."""
    rows = [line.split() for line in text[:4000].strip().split("\n")[:20] if line.strip()]
    rows = rows[:-1] if len(rows) > 2 else rows  # the last may be cut off
    if len(rows) < 2 or not all(
        re.fullmatch(r"([0-9]{1,9} ){3}", " ".join([*r, ""])) for r in rows
    ):
        return False
    (n, edges, p), *others = np.array(rows, dtype=int)
    return bool(0 < p <= n <= edges + 1 and all(0 < min(e[:2]) <= max(e[:2]) <= n for e in others))


def parse_pmed(text: str, path: Path, notes: list[str]) -> dict[str, Any]:
    """Distances are shortest paths. Of a repeated edge the last counts, as OR-Library rules."""
    from scipy.sparse import csgraph, csr_array

    lines, length = _Lines(text, path), dict[tuple[int, int], float]()
    n, count, p = map(int, lines.take("n count p"))
    limits.MATRIX_CELLS.enforce(n * n, str(path))
    for k in range(count):
        a, b, value = lines.take("from to length", f"{count} edges, and found {k}")
        if max(a, b) > n:
            raise lines.fault(f"node {max(a, b):.0f} is past the {n} that the file announces")
        length[int(min(a, b)) - 1, int(max(a, b)) - 1] = value
    lines.ensure_end()
    if repeated := count - len(length):
        notes.append(f"{path}: has {counted(repeated, 'repeated edge')}; the last length counts.")
    graph = csr_array((list(length.values()), np.array(list(length), np.int32).T), shape=(n, n))
    return {"distances": csgraph.dijkstra(graph, directed=False), "p": p}
