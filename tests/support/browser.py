"""Opens a local file in headless Chromium, and notes everything that a self-contained page must not do."""

import os
import shutil
from contextlib import contextmanager

import pytest

_QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


@contextmanager
def chromium():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = os.environ.get("LIQSTRESS_CHROMIUM") or next(filter(None, found), None)
    if program is None:
        pytest.skip("no Chromium on PATH or in LIQSTRESS_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET.split())
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, **options):
    """Fails on leaving if the page logged anything, threw, or asked for anything but itself."""
    faults = []
    with browser.new_context(offline=True, **options) as context:
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert not faults, faults
