"""Write an experiment's results.csv, report.html, tables/ and figures/."""

import base64
import warnings
from importlib import resources
from pathlib import Path

import jinja2

from mccp.bench.figures import pictures
from mccp.bench.results import COLUMNS, comparison_measure, load_results
from mccp.bench.statistics import compare, complete_cases
from mccp.bench.store import Store
from mccp.bench.tables import Table, result_tables
from mccp.io.atomic import make_folder, write_text
from mccp.io.writers import write_csv
from mccp.plotting.still import save
from mccp.problem.errors import InputError

_MOST_SHOWN_ROWS = 2000
_OPTIONAL = ("failures", "tests", "pairs", "by-size", "profile", "convergence", "tukey")


def write_report(folder: Path) -> tuple[Table, list[str]]:
    """Return the table by method, and remarks to go with it."""
    store = Store(folder)
    plan = store.read_plan()
    runs = load_results(store, plan)
    done = runs[runs["outcome"] != "missing"]
    if done.empty:
        raise InputError(f"{folder}: no run has finished yet.")
    write_csv(
        folder / "results.csv", done[list(COLUMNS)].astype({"p": "Int64", "clients": "Int64"})
    )
    measure, name = comparison_measure(done)
    values, left_out = complete_cases(done, measure)
    comparison = compare(values)
    tables = result_tables(runs, measure)
    tests = [
        Table("tests", "Any difference at all", comparison.overall, 1),
        Table("pairs", "Pair by pair", comparison.pairs, 2),
    ][: 2 if len(comparison.overall) else 0]
    for part in ("tables", "figures"):
        make_folder(folder / part)
        for outdated in (path for slug in _OPTIONAL for path in (folder / part).glob(f"{slug}.*")):
            outdated.unlink(missing_ok=True)
    for table in (*tables, *tests):
        write_csv(folder / "tables" / f"{table.slug}.csv", table.frame)
        write_text(folder / "tables" / f"{table.slug}.md", table.markdown())
        write_text(folder / "tables" / f"{table.slug}.tex", table.latex())
    drawn = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        for picture in pictures(done, measure, name, comparison.pairs):
            for suffix in ("pdf", "svg"):
                save(picture.figure, path := folder / "figures" / f"{picture.slug}.{suffix}")
            drawn.append((picture, base64.b64encode(path.read_bytes()).decode()))

    kinds = ", ".join(sorted(set(done["lbd_kind"].dropna())))
    remarks = [
        f"LBD is measured against one bound per instance ({kinds})."
        if kinds
        else "No instance has a bound, so there is no LBD."
    ]
    if len(done) < len(runs):
        remarks.append(f"{len(runs) - len(done)} of {len(runs)} runs are not done yet.")
    if failed := done.loc[done["outcome"] != "ok", "outcome"].value_counts().to_dict():
        counts = ", ".join(f"{count} {outcome}" for outcome, count in failed.items())
        remarks.append(f"Failed runs: {counts}. --retry-failed does them again.")
    page = resources.files("mccp.bench").joinpath("report.html.jinja").read_text("utf-8")
    html = jinja2.Environment(autoescape=True).from_string(page).render(
        name=plan.name, runs=done, remarks=remarks, tables=tables, pictures=drawn, tests=tests,
        measure=name, test_remarks=[*left_out, *comparison.remarks], most_rows=_MOST_SHOWN_ROWS,
    )  # fmt: skip
    write_text(folder / "report.html", html)
    return tables[0], remarks
