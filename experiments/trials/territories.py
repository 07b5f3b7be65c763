"""Contiguous zones: school service areas, US tracts and counties, and many generated polygons.

Each run has two threads, and the machine to itself. Arguments pick parts of `PARTS`; each writes
its own table. A run ends early if it reaches a value that its source has proven optimal.
"""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import EXPERIMENTS, Rows, conclude_parts
from facilities import ROUNDING, row, solve

import mccp

FOLDER = EXPERIMENTS / "instances" / "territories"


def cases(part: str) -> list[tuple[str, mccp.Instance, str, bool]]:
    """Each with its published value, and whether that is proven."""
    folder = FOLDER / (part if part in ("fixed", "open") else "states")
    table, found = pd.read_csv(folder / "best.csv", dtype={"value": str}), []
    if part != "fixed":
        table = table[table["contiguous"] == "yes"]
        table = table[table["p"].isna() if part == "open" else table["instance"].str.endswith(part)]
    for case in table.to_dict("records"):
        options = {"columns": {"weight": "demand"}, "all_sites": True}
        if part == "open":
            options = {"columns": {"weight": "demand", "opening_cost": "opening_cost"}}
        elif part != "fixed":
            options = {name: case[name] for name in ("p", "min_load", "capacity")}
            options |= {"columns": {"weight": "weight"}, "squared": True}
        crs = "none" if part in ("fixed", "open") else None  # kilometres that look like degrees
        instance = mccp.read(folder / case["instance"], contiguous=True, crs=crs, **options)
        proven = case.get("proven") == "yes" or case.get("gurobi_seconds", np.inf) < 3600
        found.append((case["instance"], instance, case["value"], proven))
    return found


def by_auto(part: str, seconds: float, most_percent: float) -> Rows:
    for name, instance, value, proven in cases(part):
        result = solve(instance, seconds, enough=float(value) + ROUNDING if proven else -np.inf)
        yield row(name, result, float(value), most_percent, kept_in="contiguous")


def counties() -> Rows:
    for name, instance, value, _ in cases("county"):
        result = solve(instance, 120, "exact")
        agrees = value == "open" or (value == "infeasible") == (result.status == "infeasible")
        yield {
            "instance": name, "published": value, "status": result.status,
            "objective": result.objective and round(result.objective, 2),
            "gap_percent": result.gap and round(100 * result.gap, 3),
            "seconds": round(result.seconds, 1),
            "met": agrees and result.status in ("optimal", "infeasible"),
        }  # fmt: skip


def scale() -> Rows:
    from gis import write_polygons

    with tempfile.TemporaryDirectory() as folder:
        write_polygons(path := Path(folder) / "blocks.gpkg", 50_000)
        instances = [mccp.read(path, p=100, balance=0.02, contiguous=c) for c in (True, False)]
    whole, free = (solve(instance, 120) for instance in instances)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    above, checked = (
        100 * (whole.objective / free.objective - 1),
        mccp.check(instances[0], whole).ok,
    )
    yield {
        "objective": round(whole.objective), "without_contiguity": round(free.objective),
        "above_percent": round(above, 3), "gap_percent": round(100 * whole.gap, 3),
        "seconds": round(whole.seconds, 1), "megabytes": megabytes, "checked": checked,
        "met": checked and above <= 2 and megabytes <= 3000,
    }  # fmt: skip


PARTS = {
    "fixed": lambda: by_auto("fixed", 30, 0.2),
    "open": lambda: by_auto("open", 60, 0.3),
    "tracts": lambda: by_auto("tract", 60, 0.05),
    "counties": counties,
    "scale": scale,
}

if __name__ == "__main__":
    solve(cases("fixed")[0][1], 3)  # loads the compiled code
    conclude_parts("territories", PARTS)
