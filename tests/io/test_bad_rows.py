"""Untidy tables: all bad rows at once, repeated ids, and points far from all others."""

import json

import pandas as pd
import pytest
from running import QUICK
from towns import shops

import mccp

pytestmark = pytest.mark.usefixtures("in_flags")

UNTIDY = "id,lat,lon,demand\na,50,8,1\nb,,8,1\nc,50.1,8,lots\nd,50.1,8,1\ne,950,8,1\nf,50.2,8,1\n"


def test_all_bad_rows_are_reported_at_once_with_the_way_out(write):
    with pytest.raises(mccp.InputError, match=r"(?s)line 3.*line 4.*line 6.*--skip-bad-rows"):
        mccp.read(write("t.csv", UNTIDY), p=1)


def test_skipped_rows_are_listed_in_the_summary_and_the_outputs(cli, write, tmp_path):
    outs = [word for end in ("csv", "xlsx", "json") for word in ("--out", f"z.{end}")]
    output = cli("solve", write("t.csv", UNTIDY), "-p", 1, "--skip-bad-rows", *outs, *QUICK)
    assert (
        "objective   22.239 km" in output and "3 unreadable rows: line 3, line 4, line 6" in output
    )
    assert list(pd.read_csv(tmp_path / "z.skipped.csv")["id"]) == ["b", "c", "e"]
    assert list(pd.read_excel(tmp_path / "z.xlsx", "skipped", engine="openpyxl")["line"]) == [
        3,
        4,
        6,
    ]
    assert len(json.loads((tmp_path / "z.json").read_text())["details"]["skipped"]) == 3


def test_repeated_ids_are_never_skipped_but_the_rows_can_be_numbered(cli, write):
    table = write("t.csv", "id,lat,lon\n7,50,8\n7,50.1,8\n8,50.2,8\n")
    assert "--column id=none" in cli("solve", table, "-p", 1, "--skip-bad-rows", code=2)
    options = "-p", 1, "--column", "id=none"
    assert "22.239 km" in cli("solve", table, *options, "--out", "z.csv", *QUICK)
    assert "ok: feasible, objective 22.239" in cli("check", table, "z.csv", *options)


def test_failed_geocodes_are_named_and_a_second_town_is_not():
    frame = shops(60)
    frame.loc[[3, 40], ["lon", "lat"]] = 0
    frame.loc[7, ["lon", "lat"]] = frame.loc[7, ["lat", "lon"]].tolist()
    with pytest.raises(mccp.InputError, match=r"(?s)row 3: it lies at 0, 0.*row 7: .* swapped"):
        mccp.read(frame, p=2)
    assert mccp.read(frame, p=2, skip_bad_rows=True).n_clients == 57
    frame = shops(60)
    frame.loc[5, "lon"] += 30
    assert "1 row far from all others: 05" in " ".join(mccp.read(frame, p=2).notes)
    frame = shops(60)
    frame.loc[:14, "lon"] += 30
    assert "far from" not in " ".join(mccp.read(frame, p=2).notes)
