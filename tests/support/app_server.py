"""`mccp app` as a process of its own, and a user who works in it."""

import contextlib
import re
import subprocess
import sys

import psutil
from browsing import watched

PATIENCE = 120_000  # milliseconds; no test depends on the machine's speed
# A short solve may be over before Playwright looks.
_WATCH_FOR_STOP = """() => {
  const panel = document.querySelector(".solving");
  window.hasBegun = false;
  new MutationObserver(() => window.hasBegun ||= panel.innerText.includes("Stop"))
    .observe(panel, {subtree: true, attributes: true});
}"""


@contextlib.contextmanager
def served(projects, *arguments, command=(sys.executable, "-m", "mccp"), cwd=None, quietly=True):
    """The address that it prints. It ends by a kill."""
    words = "app", *arguments, "--projects", projects
    words += ("--no-browser", "--tiles", "none") if quietly else ()
    with subprocess.Popen(
        [*command, *map(str, words)], stdout=subprocess.PIPE, text=True, cwd=cwd
    ) as process:
        try:
            yield Address(re.search(r"http://\S+", process.stdout.readline())[0], process.pid)
        finally:
            family = psutil.Process(process.pid).children(recursive=True)
            process.kill()
            for child in family:
                with contextlib.suppress(psutil.Error):
                    child.kill()


class Address(str):
    def __new__(cls, url, pid):
        address = super().__new__(cls, url)
        address.pid = pid
        return address


class Planner:
    def __init__(self, browser, address):
        self.page, self.asked, self.errors = watched(browser)
        self.page.set_default_timeout(PATIENCE)
        self.page.goto(address)

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).first.click()

    def sees(self, text):
        self.page.get_by_text(text).locator("visible=true").first.wait_for()

    def types(self, label, text):
        field = self.page.get_by_label(label).locator("visible=true").first
        field.fill(str(text))
        field.blur()

    def chooses(self, label, option):
        self.page.locator(
            "label:visible", has=self.page.get_by_text(label, exact=True)
        ).first.click()
        self.click(option, "option")
        self.page.keyboard.press("Tab")

    def waits_for_the_map(self):
        self.page.wait_for_function("window.planMap?.shown > 0 && scale.textContent")

    def solves(self, seconds=1, button="Solve"):
        self.types("Seconds", seconds)
        self.page.evaluate(_WATCH_FOR_STOP)
        self.click(button)
        self.page.wait_for_function("window.hasBegun")
        self.page.get_by_role("button", name="Solve", exact=True).wait_for()

    def pixel(self, source, row):
        """Where a row of one of the map's sources is on the screen."""
        return self.page.evaluate(
            """([name, row]) => {
              const {x, y} = planMap.named(name).data, {x_range, y_range} = planMap.named("map");
              const box = document.getElementById("map-plot").getBoundingClientRect();
              const along = (value, {start, end}) => (value - start) / (end - start);
              return [box.left + box.width * along(x[row], x_range),
                      box.bottom - box.height * along(y[row], y_range)];
            }""",
            [source, row],
        )

    def drags(self, *corners):
        mouse = self.page.mouse
        mouse.move(*corners[0])
        mouse.down()
        for corner in corners[1:]:
            mouse.move(*corner, steps=3)
        mouse.up()

    def encircles(self, x, y, reach):
        self.click("Select with a lasso (A)")
        self.page.wait_for_function("planMap.tool == 'lasso'")
        self.drags(
            (x - reach, y - reach),
            (x + reach, y - reach),
            (x + reach, y + reach),
            (x - reach, y + reach),
        )
        self.sees("Move to")

    def count(self, source):
        return self.page.evaluate("name => planMap.named(name).data.x.length", source)

    @property
    def cost(self):
        return float(self.page.inner_text("#cost").split()[0].replace(",", ""))

    def downloads(self, folder, item, menu="Download"):
        if menu:
            self.page.get_by_text(menu, exact=True).click()
        with self.page.expect_download() as download:
            self.page.get_by_text(item).locator("visible=true").last.click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path
