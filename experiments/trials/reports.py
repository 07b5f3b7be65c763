"""A comparison of 50,000 clients in five scenarios: the time to write it, and to open its page.

It needs Chromium.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import EXPERIMENTS, Rows, conclude

import mccp
from mccp.io.generators import tight_instance

sys.path.insert(0, str(EXPERIMENTS.parent / "tests" / "support"))
from browsing import LAPTOP, PHONE, chromium, watched

CLIENTS, CENTRES, MOST_WRITING, MOST_OPENING = 50_000, 60, 30, 5


def measured(folder: Path) -> Rows:
    towns = tight_instance(CLIENTS, CENTRES, 0.75, seed=1)
    frame = pd.DataFrame(towns.points / 200 + [6, 48], columns=["lon", "lat"]).round(5)
    frame.insert(0, "name", [f"Customer {k}" for k in range(CLIENTS)])
    frame.assign(demand=towns.demand[:, 0]).to_csv(folder / "clients.csv", index=False)
    base = {
        "clients": folder / "clients.csv",
        "p": CENTRES,
        "capacity": float(towns.capacity[0, 0]),
    }
    scenarios = [{"scale_demand": [1.1, 1.2]}, {"p": [CENTRES - 5, CENTRES + 5]}]
    found = mccp.compare({"time_limit": 4, "base": base, "scenario": scenarios})
    assert len(found.results) == 5
    began = time.perf_counter()
    for ending in "xlsx", "html", "pdf":
        before = time.perf_counter()
        found.save(path := folder / f"report.{ending}", tiles="none")
        seconds, size = time.perf_counter() - before, round(path.stat().st_size / 1e6, 1)
        met = time.perf_counter() - began < MOST_WRITING
        yield {"step": f"write .{ending}", "seconds": round(seconds, 1), "MB": size, "met": met}
    with chromium() as browser:
        for name, size in ("laptop", LAPTOP), ("phone", PHONE):
            page, _, errors = watched(browser, size)
            before = time.perf_counter()
            page.goto((folder / "report.html").as_uri())
            page.wait_for_function("document.getElementById('scale').textContent")
            page.evaluate("new Promise(requestAnimationFrame)")
            seconds = time.perf_counter() - before
            met = seconds < MOST_OPENING and not errors
            yield {"step": f"open, {name}", "seconds": round(seconds, 1), "MB": None, "met": met}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        conclude("reports", list(measured(Path(sys.argv[1] if sys.argv[1:] else scratch))))
