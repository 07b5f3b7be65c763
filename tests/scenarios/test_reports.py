"""Every figure of the workbook and the page, worked out again from the plans with plain pandas."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from browsing import LAPTOP, PHONE, chromium, watched
from studies import BASE, CLIENTS, SITES, compare, solve_in_this_process
from towns import HOSTILE

import mccp

NAMES = HOSTILE[0], HOSTILE[1], HOSTILE[3]
GROWTH, BUDGET = dict(zip(NAMES, (1.3, 1.6, 1), strict=True)), 1150
TODAY = CLIENTS.assign(now=np.resize(list("ABCE"), 30), pin=["yes"] + [""] * 29)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder of its reports, and each plan as a table."""
    folder = tmp_path_factory.mktemp("reports")
    base = BASE | {"clients": TODAY, "within": [20, 40], "move_cost": 1}
    base["columns"] = BASE["columns"] | {"current": "now", "pinned": "pin"}
    with pytest.MonkeyPatch.context() as patch:
        solve_in_this_process(patch)
        found = compare(
            {"name": NAMES[0], "scale_demand": 1.3},
            {"name": NAMES[1], "scale_demand": 1.6, "keep_sites": "Base"},
            {"name": NAMES[2], "budget": BUDGET},
            base=base, failures=True, name=HOSTILE[1], folder=folder,
        )  # fmt: skip
    for ending in "xlsx", "html", "pdf":
        found.save(folder / f"r.{ending}", tiles="none")
    names = np.array([*SITES["id"], None])
    centres = {"Today": TODAY["now"]} | {k: names[r.assignment] for k, r in found.results.items()}
    return (
        folder,
        found,
        {name: joined(each, GROWTH.get(name, 1)) for name, each in centres.items()},
    )


def joined(centres, growth):
    plan = CLIENTS.assign(centre=centres, demand=growth * CLIENTS["Tonnes"])
    plan = plan.merge(SITES, "left", left_on="centre", right_on="id", suffixes=("", "_site"))
    return plan.assign(far=np.hypot(plan["x"] - plan["x_site"], plan["y"] - plan["y_site"]))


def cost_of(plan):
    return 0.5 * (plan["far"] * plan["demand"]).sum() + plan.groupby("centre")["rent"].first().sum()


def expected(name, plan, today, result):
    served, whole, sites = (
        plan.dropna(subset="centre"),
        plan["demand"].sum(),
        plan.groupby("centre"),
    )
    rents, use = sites["rent"].first().sum(), sites["demand"].sum() / 45
    places = SITES[SITES["id"].isin(plan["centre"])]
    nearest = np.hypot(*(plan[[a]].to_numpy() - places[a].to_numpy() for a in "xy")).min(axis=1)
    near, cost = plan["far"].fillna(pd.Series(nearest)), cost_of(plan)

    def part(rows):
        return plan["demand"][rows].sum() / whole

    figures = {
        "Total cost (EUR)": cost, "of which travel": cost - rents, "of which open centres": rents,
        "Cost per unit of demand served (EUR)": cost / served["demand"].sum(),
        "Clients": 30, "Clients not served": 30 - len(served), "Demand (Tonnes)": whole,
        "Share of the demand served": part(plan["centre"].notna()),
        "Average distance": served["far"].mean(), "Longest distance": served["far"].max(),
        "Weighted average distance": np.average(served["far"], weights=served["demand"]),
        "Share of the demand within 20": part(near <= 20),
        "Share of the demand within 40": part(near <= 40),
        "Open centres": len(use), "Capacity in use": use.mean(), "Fullest centre": use.max(),
        "up to 20": part(plan["far"] <= 20), "20 to 40": part(plan["far"].between(20, 40, "right")),
        "over 40": part(plan["far"] > 40), "not served": part(plan["centre"].isna()),
    }  # fmt: skip
    figures |= {"Budget": BUDGET, "Budget used": rents} if name == NAMES[2] else {}
    if name != "Today":
        new, old, extra = set(use.index), set(today["centre"]), cost - cost_of(today)
        moved = (plan["centre"] != today["centre"]).sum()
        figures |= {"Centres opened": len(new - old), "Centres closed": len(old - new)}
        figures["Clients that change centre"] = figures[
            "Price of the moves, not included (EUR)"
        ] = moved
        if len(served) == 30:
            figures["Change in total cost (EUR)"] = extra
            figures["Change in total cost (%)"] = extra / cost_of(today)
        if result.lower_bound is not None and result.goal_bound == result.goal_value:
            figures["Lower bound, with the price of the moves (EUR)"] = result.lower_bound
            figures["Most that could be saved"] = 1 - result.lower_bound / (cost + moved)
    return figures


def all_expected(study):
    _, found, plans = study
    return {k: expected(k, plan, plans["Today"], found.results.get(k)) for k, plan in plans.items()}


def test_every_number_of_the_summary_is_recomputed_and_has_a_format(study):
    sheet, wanted = openpyxl.load_workbook(study[0] / "r.xlsx")["summary"], all_expected(study)
    shown = {name: {} for name in wanted}
    for label, *cells in sheet.iter_rows():
        for name, cell in zip(wanted, cells, strict=True):
            assert cell.data_type != "f"
            if isinstance(cell.value, int | float):
                assert cell.number_format != "General"
                shown[name][label.value] = cell.value
    for name in wanted:
        assert shown[name] == pytest.approx(wanted[name], abs=1e-6), name
    assert len(sheet._charts) == 4 and wanted[NAMES[1]]["Clients not served"] > 0


def test_the_other_sheets_hold_each_clients_centre_and_each_load(study):
    folder, _, plans = study
    sheets = pd.read_excel(folder / "r.xlsx", None, engine="openpyxl")
    clients, centres = sheets["clients"], sheets["centres"].set_index("centre")
    for name, plan in plans.items():
        assert clients[name].fillna("").tolist() == plan["centre"].fillna("").tolist()
        np.testing.assert_allclose(clients[f"Distance: {name}"], plan["far"])
        loads = plan.groupby("centre")["demand"].sum().to_dict()
        assert centres[f"Load (Tonnes): {name}"].dropna().to_dict() == pytest.approx(loads)


def test_the_failures_are_recomputed_from_their_stored_plans(study):
    folder, _, plans = study
    table = pd.read_excel(folder / "r.xlsx", "failures", engine="openpyxl", index_col=1)
    base, names, checked = plans["Base"], np.array([*SITES["id"], None]), set()
    for path in folder.glob("runs/*.json"):
        record = json.loads(path.read_text())
        if record["task"]["max_iterations"] != 100:  # a failure gets a fifth of the steps
            continue
        plan = joined(names[record["result"]["assignment"]], 1)
        (gone,) = set(base["centre"]) - set(plan["centre"])
        lost, extra = plan["centre"].isna(), 0.5 * (plan["far"] - base["far"]) * base["demand"]
        demand, moved = plan["demand"][lost].sum(), (plan["centre"] != base["centre"]) & ~lost
        figures = [extra.sum(), demand, demand / plan["demand"].sum(), lost.sum(), moved.sum()]
        assert table.loc[gone].tolist()[1:6] == pytest.approx(figures)
        checked.add(gone)
    assert checked == set(table.index) == set(base["centre"])


def cells_of(table):
    rows = (
        re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row)
        for row in re.findall(r"<tr.*?</tr>", table, re.S)
    )
    return [[html.unescape(re.sub("<.*?>", "", cell)).strip() for cell in row] for row in rows]


def assert_shown(text, value):
    """To the digits that it has."""
    digits = text.replace(",", "").replace("\N{MINUS SIGN}", "-").rstrip("%")
    places = max(len(digits.partition(".")[2]), "%" in text)
    assert float(digits) == pytest.approx(
        value * (100 if "%" in text else 1), abs=0.501 * 10**-places
    )


def test_every_number_of_the_page_is_recomputed(study):
    page, wanted = (study[0] / "r.html").read_text("utf-8"), all_expected(study)
    page = page.partition("<script")[0]
    tables = [cells_of(table) for table in re.findall(r"<table.*?</table>", page, re.S)]
    figures, centres, bands, failures = tables[0], tables[1:6], tables[6:11], tables[11]
    for k, (name, plan) in enumerate(study[2].items()):
        shown = {row[0]: row[k + 1] for row in figures if row[k + 1] not in ("", name)}
        shown |= {row[0]: row[2] for row in bands[k]}
        assert shown.keys() == {key for key in wanted[name] if not re.match("Lower|Most", key)}
        for label, text in shown.items():
            assert_shown(text, wanted[name][label])
        rows = {row[0].split()[0]: row for row in centres[k][1:] if len(row) == 3}
        assert rows.keys() == set(plan["centre"].dropna())
        for centre, members in plan.groupby("centre"):
            load, limit, use = re.fullmatch(r"(.*) of (.*) \((.*)\)", rows[centre][2]).groups()
            assert (rows[centre][1], limit) == (str(len(members)), "45")
            assert rows[centre][0].endswith("new") == (centre not in set(TODAY["now"]))
            assert_shown(load, members["demand"].sum())
            assert_shown(use, members["demand"].sum() / 45)
        assert f"at a total cost of {wanted[name]['Total cost (EUR)']:,.0f} EUR" in page
    for row, values in zip(failures[1:], study[1].failures_frame().to_numpy(), strict=True):
        for text, value in zip(row[1:6], values[2:7], strict=True):
            assert_shown(text, value)


def test_the_page_works_offline_at_both_widths_and_runs_no_text_of_the_users(study):
    with chromium() as browser:
        for size in LAPTOP, PHONE:
            page, asked, errors = watched(browser, size)
            page.goto((study[0] / "r.html").as_uri())
            page.wait_for_function("document.getElementById('scale').textContent")
            assert page.inner_text("h1") == HOSTILE[1]
            page.get_by_role("button", name=NAMES[1], exact=True).click()
            keys = page.locator(".keys:visible").inner_text()
            assert all(word in keys for word in ("pinned", "changes centre", "unserved"))
            page.locator("#centres tr[tabindex]:visible").first.click()
            assert page.locator("tr.chosen:visible").count() == 1
            assert page.evaluate("named('labels 3').data_source.data.label.some(Boolean)")
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert not errors and all(url.startswith(("file:", "data:")) for url in asked)


def test_the_pdf_is_one_page_and_libreoffice_draws_the_charts(study):
    assert len(re.findall(rb"/Type /Page\b", (study[0] / "r.pdf").read_bytes())) == 1
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(study[0] / 'profile').as_uri()}"
    command = "soffice", profile, "--headless", "--convert-to", "fods", "r.xlsx"
    subprocess.run(command, cwd=study[0], check=True, capture_output=True)
    text = (study[0] / "r.fods").read_text("utf-8")
    assert text.count("<chart:chart ") == 4 and "table:formula" not in text


def test_check_reports_any_plan_and_marks_a_broken_one(cli, write, tmp_path):
    write("c.csv", "id,a,b\na,0,5\nb,5,0\n")
    write("plan.csv", "id,centre\na,a\nb,a\n")
    files = "--out", "r.xlsx", "--out", "r.pdf", "--plot", "r.html"
    cli("check", "c.csv", "plan.csv", "-p", 1, *files)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "1 centre serves 2 clients" in page and "checked as given" in page
    assert 'id="map"' not in page and (tmp_path / "r.pdf").exists()
    cli("check", "c.csv", "plan.csv", "-p", 1, "--capacity", 1, *files, code=1)
    assert "BREAKS THE RULES" in openpyxl.load_workbook(tmp_path / "r.xlsx")["summary"]["A2"].value


def test_a_report_repeats_no_claim_that_is_not_for_this_instance(tmp_path):
    instance = mccp.read(CLIENTS, p=2)
    result, path = mccp.solve(instance, "exact", time_limit=60), tmp_path / "r.html"
    for given, is_proven in (instance, True), (instance.replace(weight=CLIENTS["x"]), False):
        mccp.save_report(path, given, result, tiles="none")
        assert ("proven optimal" in path.read_text("utf-8")) == is_proven
    with pytest.raises(mccp.InputError, match="3 entries"):
        mccp.save_report(path, instance, [0, 0, 0])
