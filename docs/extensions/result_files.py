"""The stored results as data frames, and the headers under which their columns are shown."""

import re
from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).resolve().parents[2] / "experiments" / "results"
_HEADERS = {
    "above_percent": "above the best known, %", "gap_percent": "certified gap, %",
    "gap": "certified gap, %", "root_gap": "the root's gap, %", "megabytes": "MB",
    "found_seconds": "seconds to best", "reached_at": "seconds to reach it",
    "first_plan": "first plan, seconds", "first_plan_seconds": "first plan, seconds",
    "below": "below the best known, %", "best": "best known", "highs": "HiGHS",
    "highs_above_percent": "HiGHS above it, %", "highs_status": "its status",
    "pam_seconds": "FasterPAM, seconds", "what": "job", "lbd": "LBD, %",
    "seconds_to_0.001": "seconds to come within 0.001%",
    "cccp_above_percent": "CCCP costs more, %", "cpmp_above_percent": "CPMP costs more, %",
    "gap_on": "gap with it, %", "gap_off": "gap without, %", "change_percent": "cost without it, %",
    "error_percent": "standard error, %", "irma_above_percent": "irma above auto, %",
}  # fmt: skip


class Results:
    """Reads files, and remembers which."""

    def __init__(self) -> None:
        self.paths: list[Path] = []

    def read(self, *names: str) -> pd.DataFrame:
        paths = [FOLDER / f"{name}.csv" for name in names]
        self.paths += [path for path in paths if path not in self.paths]
        return pd.concat(map(pd.read_csv, paths), ignore_index=True)

    def of_others(self, source: str) -> pd.DataFrame:
        """Return the `value` and the `seconds` of a paper or of another program, by instance."""
        table = self.read("others")
        return table[table["source"] == source].set_index("instance")


def with_headers(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.drop(columns="met", errors="ignore")
    for name in frame.select_dtypes(bool):
        frame[name] = frame[name].map({True: "yes", False: "no"})
    return frame.rename(
        columns=lambda name: _HEADERS.get(name, name.replace("_percent", ", %").replace("_", " "))
    )


def in_natural_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Sort by the index, with TA25 before TA100, and make that the first column."""

    def padded(name: str) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)

    return frame.sort_index(key=lambda names: names.map(padded)).reset_index()


def share(flags: pd.Series) -> str:
    return f"{flags.sum()} of {len(flags)}"
