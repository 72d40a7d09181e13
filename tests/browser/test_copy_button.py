"""What "Copy for the notes" puts on the clipboard, and what it says that it did."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import FLAGS, Site, find_chromium

PLAIN_HOST = "haps.test"
REFUSE = """() => {
    navigator.clipboard.writeText = () => Promise.reject(new Error("Not allowed"));
    document.execCommand = () => false;
}"""


@pytest.fixture(scope="module")
def browser(browser):
    """Takes ``PLAIN_HOST`` to loopback, yet treats it as any other site on plain http."""
    flags = [flag.replace("rules=", f"rules=MAP {PLAIN_HOST} 127.0.0.1, ") for flag in FLAGS]
    with browser.browser_type.launch(executable_path=find_chromium(), args=flags) as mapped:
        yield mapped


def pasted(app):
    """Paste as a user does, since a page on plain http may not read the clipboard."""
    app.page.evaluate("document.body.append(window.notes = document.createElement('textarea'))")
    app.page.evaluate("notes.focus()")
    app.page.keyboard.press("ControlOrMeta+V")
    return app.page.evaluate("notes.remove(), notes.value")


@pytest.mark.parametrize("host", ["localhost", PLAIN_HOST])
def test_one_click_copies_this_patient_and_never_vouches_for_the_last(browser, address, host):
    with Site(browser, address.replace("localhost", host)) as site:
        app = site.open()
        assert app.page.evaluate("isSecureContext") == (host == "localhost")
        headlines = set()
        for patient in ("2", "5"):
            app.choose("Patient", patient)
            expect(app.main).not_to_contain_text("Copied")
            app.click("Copy for the notes")
            app.sees("✓ Copied")
            expect(app.main.get_by_label("The text to copy")).to_be_hidden()
            headlines.add(headline := app.main.locator("h2").inner_text())
            assert pasted(app).startswith(headline)
        assert len(headlines) == 2
        app.page.evaluate("dispatchEvent(new Event('blur'))")
        expect(app.main).not_to_contain_text("Copied")


def test_a_browser_that_refuses_gets_the_text_to_copy_by_hand(browser, address):
    with Site(browser, address) as site:
        app = site.open()
        app.page.evaluate(REFUSE)
        app.click("Copy for the notes")
        app.sees("Not copied.")
        expect(app.main.get_by_label("The text to copy")).to_be_visible()
        app.page.keyboard.press("ControlOrMeta+C")
        assert pasted(app).startswith(app.main.locator("h2").inner_text())
