import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import FLAGS, App, find_chromium, serve


@pytest.fixture(scope="module")
def browser(request):
    if not (path := find_chromium()):
        pytest.skip("No browser: put chromium on PATH, or name one in HAPS_CHROMIUM.")
    flags = FLAGS + getattr(request.module, "BROWSER_FLAGS", [])
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="session")
def address():
    with serve() as (address, _):
        yield address


@pytest.fixture
def open_app(browser, address):
    opened = []

    def open_at(path="patient", **options):
        opened.append(App(browser, address, path, **options))
        return opened[-1].settle()

    yield open_at
    for app in opened:
        app.context.close()
