"""What is shown cannot mislead, and says how the files were read."""

import json
import logging
import signal
import sqlite3
import threading
from dataclasses import replace

import geopandas
import openpyxl
import pandas as pd
import pytest
import shapely
from matplotlib.font_manager import fontManager
from running import QUICK, solve

import mccp
from mccp.problem.wording import number, percent
from mccp.report.drawing import draw_zones, still_map
from mccp.report.drawing.tiles import base_map
from mccp.report.overview import verdict
from mccp.report.ranges import range_columns, range_lines
from mccp.report.saving import save_plan
from mccp.report.terminal import answer
from mccp.runtime.interruption import ENDING_SIGNALS, stopping_on

ACCOUNTS = "Account,x,y,Workload,Revenue,Rep\n" + "".join(
    f"{name},{x},0,1,1000,{rep}\n"
    for name, x, rep in zip("abcd", (0, 1, 2, 10), ["Ana"] * 3 + ["Ben"], strict=True)
)
TYPES = "--column", "demand_work=Workload", "--column", "demand_rev=Revenue"
TOWNS = pd.DataFrame({"x": [0, 1, 20, 22], "y": 0, "population": [100, 100, 90, 90]})


@pytest.fixture
def accounts(write):
    reps = write("reps.csv", "name,x,y\nAna,1,0\nBen,10,0\n")
    return write("accounts.csv", ACCOUNTS), "--sites", reps, "-p", 2


def test_inspect_shows_the_reading_and_solves_nothing(cli, write, monkeypatch):
    monkeypatch.setattr("mccp.methods.run.Run.__init__", None)
    write("calls.csv", "id,qty,remark\nc1,2,x\nc2,5,x\n")
    write("posts.csv", "ID_Post,capacity\n2,9\n1,4\n")
    write("od.csv", "ID_Post,id,minutes\n1,c1,3\n2,c1,24\n1,c2,7\n2,c2,1.5\n")
    shown = cli("inspect", "calls.csv", "--sites", "posts.csv", "--distances", "od.csv", "-p", 1)
    for words in (
        "demand = qty", "sites in 'ID_Post', by their 'ID_Post'", "clients: remark",
        "a demand of 7", "13 at all sites", "from c1 to 1: 3 min", "from c2 to 2: 1.5 min",
    ):  # fmt: skip
        assert words in shown


def test_the_summary_the_workbook_and_the_page_show_the_roles(cli, accounts, tmp_path):
    twice = "--column", "demand=Workload", "--column", "demand=Revenue"
    assert "demand_a=Workload" in cli("solve", *accounts, *twice, code=2)
    shown = cli("solve", *accounts, *twice[2:], *QUICK, "--out", "p.xlsx", "--plot", "p.html")
    sheet = openpyxl.load_workbook(tmp_path / "p.xlsx")["summary"]
    for text in shown, str(list(sheet.values)), (tmp_path / "p.html").read_text("utf-8"):
        assert "id = Account, x, y, demand = Revenue" in text


def test_moves_are_priced_apart_in_plain_figures_and_a_newer_plan_is_named(cli, accounts):
    rules = *accounts[1:], *TYPES, "--balance", 0.05, "--move-cost", 1000, *QUICK
    shown = cli("solve", accounts[0], *rules, "--column", "current=Rep", "--out", "one.csv")
    for words in "9; 1009 with the price of 1000", "7 more (350%)", "c from Ana", "load_rev":
        assert words in shown
    assert "row " not in shown and " -" not in shown.partition("load_rev")[2]
    again = *rules, "--column", "current=centre"
    assert "newer" not in cli("solve", "one.csv", *again, "--out", "two.csv")
    assert "--column current=centre_2" in cli("solve", "two.csv", *again)
    assert (percent(504), number(0.000012345), percent(1e-7)) == (
        "50400%",
        "0.000012345",
        "0.00001%",
    )


def test_plans_that_serve_different_demand_are_not_compared_by_cost():
    instance = mccp.Instance(
        points=[[0, 0], [20, 0]], site_points=[[1, 0], [25, 0]], capacity=1, current=[0, 1],
        all_sites=True, forbidden=[1], allow_unserved=True,
    )  # fmt: skip
    change = answer(instance, solve(instance))["change"]
    assert "50% is lost" in change and "costs" not in change


def test_no_gap_is_shown_while_the_most_served_is_unproven():
    instance = mccp.read(TOWNS, p=1, max_distance=3, allow_unserved=True)
    proven = solve(instance)
    assert "for plans serving as much" in answer(instance, proven)["lower bound"]
    details = proven.details | {"most_served_proven": False}
    result = replace(proven, status="feasible", gap=0.01, details=details)
    shown = f"{answer(instance, result)} {verdict(result)}"
    assert "gap" not in shown and "cheaper" not in shown
    assert range_columns(instance, [result])["gap"] == [None]


def test_a_range_of_p_shows_the_demand_served(cli, tmp_path):
    TOWNS.to_csv(tmp_path / "t.csv")
    options = "--max-distance", 3, "--allow-unserved", "--out", "c.csv", "--plot", "c.png"
    assert "380" in cli("solve", "t.csv", "-p", "1-2", *options, *QUICK)
    assert pd.read_csv(tmp_path / "c.csv")["served"].tolist() == [200, 380]
    instance = mccp.read(TOWNS, p=2, max_distance=3, allow_unserved=True)
    lines = {"served": [380], "upper bound": [380]}
    assert range_lines(instance, [solve(instance)]) == ("demand served", lines)


def test_types_are_never_added_together(tmp_path):
    instance = mccp.Instance(
        points=[[0, 0], [1, 0], [50, 0]], demand=[[1, 500]] * 3, type_names=["vans", "kg"], p=1,
        max_distance=5, allow_unserved=True,
    )  # fmt: skip
    result = solve(instance)
    assert "1 vans, 500 kg out of 3 vans, 1500 kg" in answer(instance, result)["unserved"]
    save_plan(tmp_path / "p.gpkg", instance, result)
    assert geopandas.read_file(tmp_path / "p.gpkg", layer="lines")["demand_kg"].tolist() == [500]


def test_advice_names_only_what_the_instance_has():
    from mccp.methods.entry.conclusion import _none_found
    from mccp.methods.run import Run
    from mccp.runtime.budget import Budget

    run = Run(mccp.read(TOWNS, p=1, max_distance=3), Budget())
    assert _none_found(run, "auto").endswith("Try more time, another p or a longer distance.")
    run = Run(mccp.read(TOWNS, p=2, capacity=200), Budget())
    assert _none_found(run, "sr").endswith("the method auto, another p or a larger capacity.")


def test_ids_that_look_like_formulas_read_back_from_our_own_csv(tmp_path):
    ids = ["@a", "=b", "-c", "+d"]
    instance = mccp.read(TOWNS.assign(id=ids), p=2)
    save_plan(path := tmp_path / "p.csv", instance, solve(instance))
    again = mccp.read(path, columns={"current": "centre"})
    assert "'@a" in path.read_text() and [again.client_id(i) for i in range(4)] == ids


def test_a_geopackage_that_is_open_keeps_its_content_and_ours_gets_another_name(tmp_path):
    instance, path = mccp.read(TOWNS, p=2), tmp_path / "plan.gpkg"
    save_plan(path, instance.with_p(1), solve(instance.with_p(1)))
    other = sqlite3.connect(path)
    other.execute("PRAGMA journal_mode=WAL").fetchall()
    other.executescript("CREATE TABLE edits (a)")
    with pytest.raises(mccp.InputError, match=r"plan \(2\)\.gpkg"):
        save_plan(path, instance, solve(instance))
    other.close()
    files = path, tmp_path / "plan (2).gpkg"
    assert [len(geopandas.read_file(each, layer="centres")) for each in files] == [1, 2]


@pytest.mark.parametrize("way", ["past 180", "wrapped", "projected"])
def test_a_polygon_across_the_antimeridian_is_cut(tmp_path, way):
    east = -179.5 if way == "wrapped" else 180.5
    shapes = [shapely.box(178.5, -17, 179.5, -16), shapely.box(179.5, -17, east, -16)]
    layer = geopandas.GeoDataFrame(geometry=shapes, crs=4326)
    instance = mccp.read(layer.to_crs(3460) if way == "projected" else layer, p=1)
    save_plan(path := tmp_path / "p.geojson", instance, solve(instance))
    found = [
        shapely.geometry.shape(f["geometry"]) for f in json.loads(path.read_text())["features"]
    ]
    assert shapely.area(found) == pytest.approx([1, 1, 0, 2], abs=1e-3)
    assert abs(shapely.bounds(found)).max() <= 180


@pytest.mark.filterwarnings("error")
def test_labels_that_no_font_has_give_way_to_ids_with_one_plain_warning(
    tmp_path, monkeypatch, caplog
):
    unknown = "北京"
    fonts = [font for font in fontManager.ttflist if "DejaVu" in font.name]
    monkeypatch.setattr(fontManager, "ttflist", fonts)
    instance = mccp.read(TOWNS.assign(id=list("abcd"), name=unknown), p=1, required="b")
    texts, save = [], still_map.save
    monkeypatch.setattr(still_map, "save", lambda f, p: (texts.extend(f.axes[0].texts), save(f, p)))
    with caplog.at_level(logging.WARNING, "mccp"):
        draw_zones(tmp_path / "m.png", instance, solve(instance))
    assert caplog.text.count("no installed font") == 1
    assert "b" in [text.get_text() for text in texts]


def test_an_address_of_tiles_has_nothing_left_to_fill_in():
    assert base_map("https://{s}.t.example.org/{z}/{x}/{y}{r}.png").url == (
        "https://a.t.example.org/{z}/{x}/{y}.png"
    )
    with pytest.raises(mccp.InputError, match="apikey"):
        base_map("https://t.example.org/{z}/{x}/{y}.png?key={apikey}")


def test_quick_files_come_first_and_a_second_signal_says_what_is_missing(
    cli, accounts, tmp_path, monkeypatch
):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("mccp.report.workbook.write_workbook", interrupted)
    files = "--out", "p.xlsx", "--plot", "p.png", "--out", "p.json"
    shown = cli("solve", *accounts, *QUICK, *files, code=2)
    assert "stopped before writing p.xlsx, p.png" in shown
    assert mccp.load_result(tmp_path / "p.json").objective == 2


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no hang-up")
def test_a_hang_up_asks_to_stop_and_may_come_twice():
    stop, inherited = threading.Event(), signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with stopping_on(ENDING_SIGNALS, stop):
        for _ in range(2):
            signal.getsignal(signal.SIGHUP)(signal.SIGHUP, None)
    signal.signal(signal.SIGHUP, inherited)
    assert stop.is_set()
