"""Input past each limit, under a 2 GB cap: refused within 5 s, with the cause."""

import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import MCCP, conclude, measured

from mccp.problem import limits


def places(count: int) -> str:
    return "id,x,y\n" + "".join(f"c{i},{i % 97},{i // 97}\n" for i in range(count))


def cases(folder: Path) -> Iterator[tuple[str, str, list[object]]]:
    """What is too large, words that the refusal must hold, and the command."""

    def file(name: str, text: str = "") -> Path:
        (folder / name).write_text(text)
        return folder / name

    def solve(path: Path, *options: object) -> list[object]:
        return ["solve", path, "-p", 2, *options]

    def table(names: list[str], rows: int) -> Path:
        row = ",".join(["10"] * len(names)) + "\n"
        return file("table.csv", ",".join(names) + "\n" + row * rows)

    def numbered(prefix: str, count: int) -> list[str]:
        return [f"{prefix}{k + 1}" for k in range(count)]

    yield "rows", "rows is past", solve(table(["x", "y"], limits.ROWS.most + 1))
    yield "rows in a header", "rows is past", solve(file("claim.dat", "1000000000 5\n0 0 9 1\n"))
    yield "columns", "columns is past", solve(table(["x", "y", *numbered("c", 50_000)], 3))
    yield "table cells", "cells is past", solve(table(["x", "y", *numbered("c", 99)], 500_000))
    zeros = np.zeros(limits.ROWS.most + 1, np.int8)
    pd.DataFrame({"x": zeros, "y": zeros}).to_parquet(folder / "rows.parquet")
    yield "rows of Parquet", "rows is past", solve(folder / "rows.parquet")
    neighbours = "--contiguous", "--adjacency", table(["from", "to"], limits.ROWS.most + 1)
    yield "pairs of neighbours", "rows is past", solve(file("few.csv", places(9)), *neighbours)
    typed = ["x", "y", *numbered("demand_t", 101), *numbered("capacity_t", 101)]
    yield "types", "types is past", solve(table(typed, 3))
    yield "dimensions", "dimensions is past", solve(table(numbered("x", 2001), 3))
    yield "a number", "1e+15", solve(file("far.csv", "x,y\n0,0\n1e16,0\n"))

    many = file("many.csv", places(20_001))
    np.lib.format.open_memmap(folder / "matrix.npy", "w+", np.uint8, (20_001, 20_001))
    yield "matrix cells", "cells is past", solve(many, "--distances", folder / "matrix.npy")
    roads = file(
        "roads.csv", "from,to,length\n" + "".join(f"c{i},c{i + 1},1\n" for i in range(20_000))
    )
    yield "road distances", "cells is past", solve(many, "--roads", roads)
    for method, points in ("milp", many), ("hsrvf", file("more.csv", places(32_000))):
        yield f"arcs of {method}", "'auto'", solve(points, "--method", method)
    yield "arcs with contiguity", "'auto'", solve(many, "--method", "milp", "--contiguous")
    yield "memory of milp", "'auto'", solve(file("some.csv", places(3000)), "--method", "milp")

    with file("long.csv", places(9)).open("r+") as long:
        long.truncate(limits.FILE_BYTES.most + 1)
    yield "file size", "bytes is past", solve(folder / "long.csv")
    with (
        zipfile.ZipFile(folder / "book.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(1001):
            part.write(b" " * 1_000_000)
    yield "unpacked size", "unpacked bytes is past", solve(folder / "book.xlsx")

    seeds = list(range(1001))
    config = f'instances = ["some.csv"]\nseeds = {seeds}\n[[methods]]\nname = "vf"\n'
    config += f"gamma = {[seed / 1000 for seed in seeds]}\n"
    yield "runs", "runs is past", ["run", file("grid.toml", config), "--out", folder / "runs"]
    yield "generated rows", "5,000,000", [
        "generate", "tight", "--clients", 10**9, "-p", 5, "--out", folder / "generated",
    ]  # fmt: skip


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for limit, words, command in cases(Path(folder)):
            ended = measured(*MCCP, *command, memory_cap=2_000_000_000)
            said = " ".join(ended.output.replace(f"{folder}/", "").split())
            met = ended.code == 2 and words in said and ended.seconds <= 5
            rows.append({"limit": limit, "seconds": ended.seconds, "met": met, "said": said[-200:]})
    conclude("refusals", rows)


if __name__ == "__main__":
    main()
