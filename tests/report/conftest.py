import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="package")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install chromium, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def visit(browser):
    """Open a file, which must ask for nothing else and raise no complaint."""
    tab, requests, complaints = browser.new_page(offline=True), [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))

    def visit(path):
        tab.goto(path.as_uri())
        assert (requests, complaints) == ([path.as_uri()], [])
        return tab

    yield visit
    tab.close()


@pytest.fixture
def show(visit, tmp_path):
    def show(result):
        result.save(tmp_path / "report.html")
        return visit(tmp_path / "report.html")

    return show
