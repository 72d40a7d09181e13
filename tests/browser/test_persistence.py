"""What a reload keeps, who can reach it, and what a link holds."""

from playwright.sync_api import expect

from tests.browser.driver import Site, serve
from tests.helpers import SAMPLES


def chosen(app, label):
    return app.widget("stSelectbox", label).locator("input")


def test_a_reload_keeps_an_upload_for_this_browser_until_it_is_forgotten(open_app, address):
    app = open_app("data")
    app.click("Upload your own", "tab")
    app.upload("Your cohort", SAMPLES / "lung.csv")
    app.reload().sees("Open: lung.csv")
    app.click("Use this cohort")
    app.visit("Patient")
    app.slide("Coverage asked for", 1)
    app.choose("Patient", "5")
    before = app.main.inner_text()
    assert app.reload().main.inner_text() == before
    link = "patient?cohort=upload&coverage=81&variant=haps"
    assert app.page.url == f"{address}/{link}"
    (cookie,) = (c for c in app.context.cookies() if c["name"].startswith("haps"))
    assert (cookie["name"], cookie["sameSite"]) == (f"haps-{address.split(':')[-1]}", "Strict")

    stranger = open_app(link.replace("patient", "data"))
    stranger.sees("which this browser does not have")
    assert "lung.csv" not in stranger.page.content()

    second = open_app("data?cohort=colon", beside=app)
    expect(chosen(second, "Cohort")).to_have_value("Colon cancer (colon)")
    second.sees("lung.csv")
    assert app.reload().main.inner_text() == before

    with app.page.expect_event("load"), second.page.expect_event("load"):
        second.page.get_by_role("button", name="Forget it now").click()
    app.settle().visit("Data")
    for tab in (app, second.settle()):
        assert "lung.csv" not in tab.page.content()


def test_a_link_opens_on_a_cold_server_and_follows_the_controls(browser):
    link = "patient?cohort=colon&patient=7&tau=0.37&coverage=90&variant=haps-dr"
    with serve() as (address, _), Site(browser, address) as site:
        app = site.open(link)
        expect(chosen(app, "Patient")).to_have_value("7")
        assert app.page.url == f"{address}/{link}"
        steps = app.page.evaluate("history.length")
        app.choose("Patient", "8")
        assert app.page.evaluate("history.length") == steps
        app.visit("Data")
        assert app.page.url == f"{address}/{link}".replace("t=7", "t=8").replace(
            "patient?", "data?"
        )

        app.page.goto(f"{address}/?cohort=colon&patient=none&tau=nan&coverage=70&variant=x")
        app.sees("could not be used")
        app.settle()
        assert "patient=8&tau=0.37&coverage=70" in app.page.url


def test_a_click_that_arrives_just_after_a_reload_loses_no_typed_patient(open_app):
    app = open_app("patient")
    app.tick("New patient")
    app.type("Age at entry (years)", 61)
    for tab in ("What if", "Find a patient", "What moved it"):
        app.page.reload()
        app.main.get_by_role("tab", name=tab).click()
        app.settle()
    expect(app.main.get_by_label("Age at entry (years)", exact=True)).to_have_value("61")
