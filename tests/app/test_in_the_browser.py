"""Whole projects in Chromium, on a server that the test starts. `mccp check` judges the files."""

import http.client
import re
import shlex
import zipfile
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pandas as pd
import psutil
import pytest
from app_server import Planner, served
from browsing import chromium
from running import ROOT
from studies import CLIENTS, SITES
from towns import HOSTILE

pytest.importorskip("nicegui")


def unpacked_question(planner, folder):
    """The arguments that repeat it, with their files in the folder."""
    planner.page.get_by_text("Download", exact=True).click()
    planner.page.get_by_text("The command and the config").click()
    with zipfile.ZipFile(planner.downloads(folder, "Download with the files", None)) as archive:
        archive.extractall(folder)
    planner.click("Close")
    return shlex.split((folder / "command.txt").read_text("utf-8"))[2:]


def assert_offline_and_sound(planner, address):
    own = "http://" + urlsplit(address).netloc
    assert not planner.errors
    assert all(url.startswith((own, "data:", "blob:")) for url in planner.asked)


def test_points_from_a_faulty_file_to_a_comparison_and_through_a_kill(tmp_path, cli):
    clients = CLIENTS.assign(
        id=[*HOSTILE, *CLIENTS["id"][5:]], Tonnes=["n/a", *CLIENTS["Tonnes"][1:]]
    )
    clients.to_csv(tmp_path / "c.csv", index=False)
    SITES.assign(id=[HOSTILE[1], *"BCDEF"]).to_csv(tmp_path / "s.csv", index=False)
    with chromium() as browser:
        with served(tmp_path / "projects") as address:
            user = Planner(browser, address)
            page = user.page
            page.locator("input[type=file]").set_input_files(tmp_path / "c.csv")
            user.sees("30 clients")
            user.chooses("Demand", "Tonnes")
            user.sees("line 2: 'Tonnes' is 'n/a', which is not a number")
            user.click("Leave out the rows that cannot be read", "checkbox")
            user.sees("29 clients")
            page.get_by_text("Sites, distances and other files").click()
            page.locator(".drop", has_text="Candidate sites").locator("input").set_input_files(
                tmp_path / "s.csv"
            )
            user.sees("and 6 sites")
            user.click("Question", "tab")
            user.types("Number of centres", 4)
            user.types("Longest allowed trip", 20)
            user.solves()
            user.sees("Proven impossible")
            page.wait_for_function("planMap.named('troubled').data.x.length > 0")
            user.types("Longest allowed trip", "")
            user.solves(30)
            user.sees("proven optimal")
            best = user.cost
            user.click("Compare", "tab")
            user.types("Name for this plan", HOSTILE[1])
            user.click("Keep as a scenario")
            user.click("See who moves")
            user.sees("0 changed from")

            page.mouse.click(*user.pixel("clients", 1))
            user.sees("Move to")
            page.keyboard.press("1")
            user.sees("Moved 1 client")
            user.sees("1 changed from")
            moved = user.cost
            page.keyboard.press("Control+z")
            user.sees("0 changed from")
            assert user.cost == best != moved
            page.keyboard.press("Control+y")
            user.sees("1 changed from")
            user.click("Lock")
            user.click("Add a site")
            page.wait_for_function("planMap.tool == 'place'")
            page.mouse.click(*user.pixel("clients", 9))
            user.click("Add and open")
            user.sees("The number of centres is now 5")
            page.locator(".answer tr", has_text="New site 7").click()
            user.sees("Close this centre")
            user.solves(2, "Improve the rest")
            user.sees(re.compile("proven optimal|No plan can be more than"))
            cost = user.cost

            user.click("Compare", "tab")
            user.sees("On the map")
            book = openpyxl.load_workbook(user.downloads(tmp_path, "Workbook", None))
            assert book["summary"]["A2"].value == HOSTILE[1]
            plan, question = user.downloads(tmp_path, "(.xlsx)"), unpacked_question(user, tmp_path)
            said = cli("check", question[0], plan, *question[1:])
            assert float(said.split("objective ")[1].split()[0]) == pytest.approx(cost, abs=0.5)
            assert pd.read_csv(tmp_path / question[0])["pinned"].count() == 1
            assert "Base" in cli(
                "compare", "question.toml", "--max-iterations", 200, "--out", "q.csv"
            )
            assert_offline_and_sound(user, address)
        with served(tmp_path / "projects") as address:
            user = Planner(browser, address)
            user.page.locator(".card", has_text="Changed").click()
            user.sees("1 locked")
            assert user.cost == cost
            user.click("Compare", "tab")
            user.click("Go back to it")
            user.sees("proven optimal")


def test_polygons_through_a_stop_a_crash_edits_and_a_reload(tmp_path, cli):
    question = (
        ROOT / "data/tracts.geojson",
        "-p",
        5,
        "--column",
        "demand=population",
        "--contiguous",
    )
    with chromium() as browser, served(tmp_path / "projects", *question) as address:
        user = Planner(browser, address)
        page = user.page
        user.types("Loads within", 3)
        user.types("Seconds", 1000)
        user.click("Solve")
        user.sees("5 centres serve 195 clients")
        for worker in psutil.Process(address.pid).children():
            worker.kill()
        user.sees("The solver's process ended")
        user.click("Solve")
        user.click("Stop")
        page.locator(".good").wait_for()
        user.types("Loads within", 30)

        user.encircles(*user.pixel("centres", 0), 30)
        page.keyboard.press("3")
        user.sees("It breaks the rules")
        user.click("Undo (Ctrl Z)")
        page.locator(".good").wait_for()
        user.click("Select in a box (B)")
        page.wait_for_function("planMap.tool == 'box'")
        x, y = user.pixel("centres", 1)
        user.drags((x - 25, y - 25), (x + 25, y + 25))
        user.click("Table", "tab")
        user.types("Search", "T00")
        user.sees("9 of 9")
        page.locator(".clients tbody .q-checkbox").first.click()
        page.wait_for_function("document.querySelector('.clients tbody .selected')")
        user.click("Lock")
        user.sees("Locked")
        user.click("Map", "tab")
        page.locator(".answer tbody tr").last.click()
        user.click("Close this centre")
        user.sees("The number of centres is now 4")
        user.solves(3, "Improve the rest")
        page.locator(".good").wait_for()
        cost, locks = user.cost, user.count("locked")
        page.reload()
        user.waits_for_the_map()
        assert (user.cost, user.count("locked")) == (cost, locks) and locks > 0

        plan, question = user.downloads(tmp_path, "(.gpkg)"), unpacked_question(user, tmp_path)
        assert "--contiguous" in question and "--forbid" in question
        assert "ok: feasible" in cli("check", question[0], plan, *question[1:])
        assert "4 centres serve 195" in user.downloads(tmp_path, "(.html)").read_text("utf-8")
        assert_offline_and_sound(user, address)


def test_only_its_own_page_with_the_token_is_answered(tmp_path):
    with served(tmp_path) as address:
        host, token = urlsplit(address).netloc, parse_qs(urlsplit(address).query)["token"][0]

        def answer(path, method="GET", **headers):
            connection = http.client.HTTPConnection(host)
            connection.request(
                method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
            )
            return connection.getresponse()

        first = answer(f"/?token={token}")
        assert first.status == 200 and first.getheader("Set-Cookie") is None
        socket = {
            "Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13",
            "Sec_WebSocket_Key": "bWNjcCBtY2NwIG1jY3AgbQ==",
        }  # fmt: skip
        ways = {
            "/": {},
            "/bokeh.min.js": {},
            "/_nicegui_ws/socket.io/?EIO=4&transport=websocket": socket,
        }
        for path, usual in ways.items():
            own = f"/{token}{path}"
            assert answer(own, Origin=f"http://{host}", **usual).status in (200, 101)
            for wrong, headers in (
                (path, {}), (f"/{token}x{path}", {}), (own, {"Host": "other.example"}),
                (own, {"Origin": "http://other.example"}), (own, {"Origin": "http://127.0.0.1:1"}),
            ):  # fmt: skip
                assert answer(wrong, **usual, **headers).status == 403, (wrong, headers)
        assert answer("/?token=wrong").status == 403
        assert answer(f"/{token}/", "POST", Content_Length="999999999").status == 413
        assert b"no such project" in answer(f"/?token={token}&project={tmp_path}").read()
        listening = (
            c for c in psutil.Process(address.pid).net_connections() if c.status == "LISTEN"
        )
        assert [each.laddr.ip for each in listening] == ["127.0.0.1"]
