"""Balanced k-means on the UCI files of Costa, Aloise and Mladenović: 10 s and two threads."""

import numpy as np
import pandas as pd
from common import conclude, instance_path

import mccp

if __name__ == "__main__":
    folder, rows = instance_path("ozone0.csv").parent, []
    for best in pd.read_csv(folder / "best.csv").itertuples():
        points = np.loadtxt(folder / f"{best.instance}.csv", delimiter=",", skiprows=1)
        size = len(points) / best.k
        instance = mccp.Instance(
            problem="cccp", metric="squared", points=points, p=best.k,
            min_load=np.floor(size), capacity=np.ceil(size),
        )  # fmt: skip
        objective = mccp.solve(instance, time_limit=10, threads=2, seed=1).objective or np.inf
        above = 100 * (objective / best.value - 1)
        rows.append({
            "instance": best.instance, "objective": round(objective, 4), "value": best.value,
            "above_percent": round(above, 3), "best_in_three_digits": best.best_known_3_digits,
            "met": above <= 0.01,
        })  # fmt: skip
    conclude("balanced", rows)
