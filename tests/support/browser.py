"""Open the report in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

from pipeplan import write_report

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
needs_browser = pytest.mark.skipif(
    BROWSER is None, reason="no browser found; install Chromium or Chrome and put it on the PATH"
)


@contextmanager
def opened(config, folder):
    """Open the report in a browser, and fail if it logs an error or requests anything but itself."""
    from playwright.sync_api import sync_playwright

    file, faults = folder / "report.html", []
    write_report(config, file)
    assert file.stat().st_size < 5e6
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda request: request.url.startswith((file.as_uri(), "data:")) or faults.append(request),
        )
        page.goto(file.as_uri())
        page.wait_for_selector("#plan-table tbody tr")
        yield page
    assert faults == []
