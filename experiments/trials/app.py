"""How quickly `mccp app` answers, in Chromium and with compiled code.

A time runs from the click until the map is painted, and is the worst of three.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
from common import EXPERIMENTS, Rows, conclude

from mccp.io.generators import tight_instance

sys.path.insert(0, str(EXPERIMENTS.parent / "tests" / "support"))
from app_server import Planner, served
from browsing import chromium

FIRST_PLAN, EDIT, STOP, REPEATS = 3.0, 0.5, 1.0, 3
_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def timed(user: Planner, action: Callable[[], Any], condition: str) -> float:
    user.page.evaluate("window.before = {shown: planMap.shown, text: document.body.innerText}")
    began = time.perf_counter()
    action()
    user.page.wait_for_function(condition)
    user.page.evaluate(_PAINTED)
    return time.perf_counter() - began


def first_plan(browser: Any, folder: Path) -> Rows:
    """The click comes as soon as the page is there, so the solver may still be starting."""
    seconds = []
    for k in range(REPEATS):
        with served(
            folder / f"{k}", EXPERIMENTS.parent / "data/customers.csv", "--capacity", 500
        ) as address:
            user = Planner(browser, address)
            user.waits_for_the_map()
            seconds.append(
                timed(
                    user, lambda u=user: u.click("Solve"), "planMap.named('centres').data.x.length"
                )
            )
            user.page.close()
    yield _row("240 shops", "first plan", seconds, FIRST_PLAN)


def edits(browser: Any, folder: Path, name: str, *arguments: object) -> Rows:
    with served(folder / name, *arguments) as address:
        user, seconds = Planner(browser, address), {"stop": [], "lasso": [], "edit": [], "undo": []}
        user.waits_for_the_map()
        user.types("Seconds", 600)
        page, is_drawn = user.page, "planMap.shown > before.shown"
        for _ in range(REPEATS):
            user.click("Solve")
            page.wait_for_selector("#cost")
            page.wait_for_timeout(2500)
            ended = "document.querySelector('.solving').innerText.includes('Solve')"
            seconds["stop"].append(timed(user, lambda: user.click("Stop"), ended))
        page.wait_for_timeout(2000)
        user.click("Select with a lasso (A)")
        for k in range(REPEATS):
            x, y = user.pixel("centres", k)
            page.mouse.move(x - 30, y - 30)
            page.mouse.down()
            for corner in (x + 30, y - 30), (x + 30, y + 30), (x - 30, y + 30):
                page.mouse.move(*corner, steps=3)
            page.evaluate(_PAINTED)
            actions = {"lasso": page.mouse.up, "edit": lambda: page.keyboard.press("3")}
            actions["undo"] = lambda: page.keyboard.press("Control+z")
            for step, action in actions.items():
                seconds[step].append(
                    timed(user, action, f"{is_drawn} && document.body.innerText != before.text")
                )
                page.wait_for_timeout(300)
        assert not user.errors
        page.close()
    yield from (
        _row(name, step, each, STOP if step == "stop" else EDIT) for step, each in seconds.items()
    )


def _row(name: str, step: str, seconds: list[float], most: float) -> dict[str, Any]:
    return {
        "data": name,
        "step": step,
        "seconds": round(max(seconds), 2),
        "met": max(seconds) < most,
    }


def measured(folder: Path) -> Rows:
    towns = tight_instance(50_000, 40, 0.85, seed=1)
    points = pd.DataFrame(towns.points / 200 + [6, 48], columns=["lon", "lat"]).round(5)
    points.assign(demand=towns.demand[:, 0]).to_csv(folder / "points.csv", index=False)
    seeds = shapely.multipoints(np.random.default_rng(1).uniform(0, 1e5, (10_000, 2)))
    cells = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(seeds)), shapely.box(0, 0, 1e5, 1e5)
    )
    cells = shapely.transform(cells, lambda corners: corners + np.array([5e5, 57e5]))
    people = {"population": np.random.default_rng(2).integers(50, 150, len(cells))}
    geopandas.GeoDataFrame(people, geometry=cells, crs=25832).to_file(folder / "areas.gpkg")
    with chromium() as browser:
        yield from first_plan(browser, folder)
        limits = "-p", 40, "--capacity", towns.capacity[0, 0]
        yield from edits(browser, folder, "50,000 points", folder / "points.csv", *limits)
        zones = "-p", 30, "--balance", 0.1, "--contiguous"
        yield from edits(browser, folder, "10,000 polygons", folder / "areas.gpkg", *zones)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("app", list(measured(Path(scratch))))
