"""What is handed on holds no unused column and no hidden sheet, and calls nobody unasked."""

import contextlib
import http.server
import io
import sys
import threading
import zipfile

import pandas as pd
import pytest
from app_server import Planner, served
from browsing import chromium, watched
from PIL import Image
from running import QUICK, wait_for
from towns import shops

SECRET = "Kestrel7731"
QUESTION = "book.xlsx", "--sheet", "shops", "--sites-sheet", "depots", "-p", 2, "--skip-bad-rows"


@pytest.fixture
def book(tmp_path):
    clients = shops(12).assign(name="Shop", owner=SECRET, region="Uplands").astype({"lat": object})
    clients.loc[11, "lat"] = "unknown"
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="openpyxl") as writer:
        clients.to_excel(writer, sheet_name="shops", index=False)
        sites = shops(3, seed=1)[["id", "lon", "lat"]].assign(manager=SECRET)
        sites.to_excel(writer, sheet_name="depots", index=False)
        pd.DataFrame({"pay": [SECRET]}).to_excel(writer, sheet_name="wages")
        writer.sheets["wages"].sheet_state = "hidden"


def all_bytes(content):
    """With those of the files inside, if it is an archive."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(all_bytes(archive.read(name)) for name in archive.namelist())


@pytest.fixture
def readable_pdfs(monkeypatch):
    """Every text that is drawn, as a PDF holds its texts only as glyphs."""
    from matplotlib.backends.backend_pdf import RendererPdf

    texts, draw = [], RendererPdf.draw_text

    def draw_and_note(self, gc, x, y, text, *more, **named):
        texts.append(text)
        draw(self, gc, x, y, text, *more, **named)

    monkeypatch.setattr(RendererPdf, "draw_text", draw_and_note)
    return texts


def test_no_page_or_pdf_has_an_unused_column(cli, book, write, tmp_path, readable_pdfs):
    cli("solve", *QUESTION, *QUICK, "--plot", "a.html", "--out", "a.pdf", "--plot", "b.pdf")
    cli("solve", *QUESTION, *QUICK, "--plot", "b.html", "--show", "Region")
    write("s.toml", '[base]\nclients = "book.xlsx"\n[[scenario]]\np = 3')
    cli("compare", "s.toml", *QUESTION[1:], "--max-iterations", 100, "--out", ".", "--workers", 1)
    pages = {path.stem: path.read_text("utf-8") for path in tmp_path.glob("*.html")}
    assert len(pages) == 3 and not any(SECRET in page for page in pages.values())
    assert [name for name, page in pages.items() if "Uplands" in page] == ["b"]
    assert "Shop" in pages["a"] and "centres serve" in str(readable_pdfs)
    assert SECRET not in str(readable_pdfs)
    assert "unknown column 'nope'" in cli("solve", *QUESTION, "--show", "nope", code=2)


def test_no_download_of_the_app_has_an_unused_column_or_a_hidden_sheet(book, tmp_path):
    with chromium() as browser, served(tmp_path / "projects", *QUESTION, cwd=tmp_path) as address:
        user = Planner(browser, address)
        user.solves()
        items = "Workbook (", "Page (.html", "One printed page", "GeoPackage (", "Result, with"
        files = [user.downloads(tmp_path, item) for item in items]
        user.click("Compare", "tab")
        user.click("Keep as a scenario")
        user.page.get_by_text("Result, with").wait_for(state="hidden")
        files += [user.downloads(tmp_path, item, menu=None) for item in ("Workbook", "Page")]
        user.page.get_by_text("Download", exact=True).click()
        user.page.get_by_text("The command and the config").click()
        files.append(user.downloads(tmp_path, "Download with the files", menu=None))
    contents = [all_bytes(path.read_bytes()) for path in files]
    assert len(set(files)) == 8 and not any(SECRET.encode() in each for each in contents)
    assert b"Shop" in contents[0] and b"Shop" in contents[-1]


@contextlib.contextmanager
def tile_server():
    """Its address, and the headers of each request that it gets."""
    asked = []

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(f"{self.path} {self.headers}")
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            Image.new("RGB", (256, 256), "beige").save(self.wfile, "png")

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", asked
        server.shutdown()


def presses_for_the_base_map(page, tiles, asked):
    page.wait_for_function("document.getElementById('scale').textContent")
    button = page.get_by_role("button", name=f"Load a base map from BKG ({tiles.split('/')[2]})")
    page.mouse.move(600, 400)
    page.mouse.wheel(0, -200)
    page.wait_for_timeout(500)
    assert not asked
    with page.expect_response(lambda response: response.url.endswith(".png")):
        button.click()
    assert asked


def test_a_page_asks_for_a_base_map_only_once_its_button_is_pressed(
    cli, book, tmp_path, monkeypatch
):
    with tile_server() as (tiles, asked), chromium() as browser:
        monkeypatch.setattr("mccp.report.drawing.tiles._DEFAULT", tiles)
        cli("solve", *QUESTION, *QUICK, "--plot", "a.html")
        cli("solve", *QUESTION, *QUICK, "--plot", "named.html", "--tiles", tiles)
        page, _, errors = watched(browser)
        page.goto((tmp_path / "a.html").as_uri())
        presses_for_the_base_map(page, tiles, asked)
        with page.expect_response(lambda response: response.url.endswith(".png")):
            page.goto((tmp_path / "named.html").as_uri())
        assert not errors and not page.locator("#base-map").count()


def test_the_app_does_so_too_and_keeps_its_token_and_its_folder_to_itself(book, tmp_path):
    with tile_server() as (tiles, asked), chromium() as browser:
        script = (
            "import mccp.report.drawing.tiles as t, mccp.cli as c, webbrowser"
            f"; t._DEFAULT = {tiles!r}"
            "; webbrowser.open = lambda url: print(url, file=open('opened', 'w'), flush=True)"
            "; c.main()"
        )
        home, command = tmp_path / "projects", (sys.executable, "-c", script)
        with served(home, *QUESTION, command=command, cwd=tmp_path, quietly=False) as address:
            token = address.partition("token=")[2].partition("&")[0]
            opened = wait_for(lambda: "".join(p.read_text() for p in tmp_path.glob("opened")))
            user = Planner(browser, opened.strip())
            user.waits_for_the_map()
            presses_for_the_base_map(user.page, tiles, asked)
            assert token not in opened + str(asked) and "cookie" not in str(asked).lower()
            assert not user.page.context.cookies()
    if sys.platform != "win32":
        assert {path.stat().st_mode & 0o777 for path in (home, *home.iterdir())} == {0o700}
