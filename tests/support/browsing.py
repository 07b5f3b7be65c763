"""Chromium, for the tests of pages and of the app."""

import contextlib
import shutil

import pytest

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


@contextlib.contextmanager
def chromium():
    """The system's, or else Playwright's own."""
    api = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    with api.sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=path)
        except api.Error:
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        with contextlib.closing(browser):
            yield browser


def watched(browser, size=LAPTOP):
    """A new page, the addresses that it asks for, and its errors."""
    page, asked, errors = browser.new_page(viewport=size), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on(
        "dialog", lambda dialog: (errors.append("a script of the user's ran"), dialog.dismiss())
    )
    return page, asked, errors
