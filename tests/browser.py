"""A real Chromium, which may talk to this machine alone."""

import shutil
from contextlib import contextmanager

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=list(_FLAGS))
        try:
            yield browser
        finally:
            browser.close()


def visit(browser, address, width=1366, height=768):
    """A page that keeps its scripts' errors, and whatever it has asked of other hosts."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.complaints = []
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    own = ("http://127.0.0.1", "file:", "data:", "blob:")
    page.on("request", lambda r: r.url.startswith(own) or page.complaints.append(r.url))
    page.goto(address, timeout=60_000)
    return page


def panel_address(process):
    while not (line := process.stdout.readline()).startswith("Panel: "):
        assert line, "it ended without an address"
    return line.split()[1]
