from datetime import date

import pandas as pd
import pytest
from playwright.sync_api import expect

from haps_core import Haps, check_cohort
from haps_core.base.formatting import Clock
from tests.browser.driver import Site
from tests.browser.serving import as_in_the_app, serve_model
from tests.browser.test_patient import printed
from tests.browser.test_upload import upload
from tests.helpers import ROOT, allow_notes, likely
from tests.pages.visitor import User

pytestmark = allow_notes
VISITS = {"2020-01-15": 1.4, "2021-03-02": 2.9, "2022-11-20": 6.1}


def years(day):
    return (date.fromisoformat(day) - date(2020, 1, 15)).days / 365.25


def expected(model, visits, now="2023-01-10"):
    """The library's range and chances, as they are written."""
    patient, tau = (
        {"start": [*map(years, visits)], "age": 52, "bili": [*visits.values()]},
        years(now),
    )
    row = model.at(tau).predict(patient, 0.2).iloc[0]
    alive = model.at(tau).survival(patient, [tau + 3])["survival"].item()
    words = likely(model.fitted.clock, tau, row["lower"], row["upper"])
    return words, f"{round(100 * alive)} after 3 years"


def raw_visits():
    columns = ["id", "day", "futime", "status", "age", "bili"]
    return pd.read_csv(ROOT / "data" / "pbcseq.csv")[columns]


@pytest.fixture(scope="module")
def saved(full_app, tmp_path_factory):
    """A model that was uploaded, mapped, fitted, named and saved in the full app."""
    own = tmp_path_factory.mktemp("calculator") / "own.csv"
    raw_visits().rename(columns={"futime": "until"}).to_csv(own, sep=";", index=False)
    path = own.with_suffix(".haps")
    try:
        path.write_bytes(fit_and_save(full_app.open("data"), own))
    finally:
        full_app.end_visits()
    own.unlink()
    return path


def fit_and_save(app, own):
    upload(app, own)
    app.sees("does not show which value is meant")
    app.click("2 is the event")
    app.unfold("Change how the file is read")
    app.choose("Take the logarithm of", "bili", "stMultiSelect")
    app.choose("Convert to", "years")
    app.sees("age, log_bili")
    app.sees("312 patients, 140 events")
    app.review()
    app.click("Use this cohort")
    app.sees("Your file, own.csv")
    app.click("Upload your own", "tab")
    app.sees("Open: own.csv")
    app.sees("Time was converted from days to years")
    app.visit("Model")
    app.type("Landmarks (years)", "0, 2, 4")
    app.click("Fit")
    app.click("Code", "tab")
    app.sees("haps predict own.csv --layout visits")
    app.click("Save, load and score", "tab")
    app.type("Title", "Our liver clinic")
    app.type("Time counts from", "diagnosis")
    return app.download("Save this model").read_bytes()


def test_a_later_visitor_scores_with_the_saved_model(address, saved, tmp_path):
    options = {"event_value": 2, "log": "bili", "convert_to": "years", "confirm": "review"}
    cohort = check_cohort(raw_visits(), **options).cohort
    visits = {"start": [0, 400 / 365.25], "age": 55, "bili": [1, 6]}
    row = as_in_the_app(cohort, 2).predict(visits, 0.2).iloc[0]
    (new := tmp_path / "new.csv").write_text("id,day,age,bili\nnew,0,55,1\nnew,400,55,6")
    with User(address, "model") as later:
        # The tab prepares the current model's file, which is quick only for a small model.
        later.type("Landmarks (years)", "0")
        later.click("Fit")
        later.open_tab("Save, load and score")
        later.give("A saved model, in place of the current one", saved)
        later.give("Patients to score", new)
        assert likely(Clock("years", 14), 2, row["lower"], row["upper"]) in later.text


def test_from_an_upload_to_a_printed_answer(browser, saved):
    model = Haps.load(saved)
    with serve_model(saved) as (address, _), Site(browser, address) as site:
        app = site.open("data", width=768, height=1024)
        keys = app.page.keyboard
        app.sees("Our liver clinic")
        expect(app.page.get_by_test_id("stSidebarNav")).to_have_count(0)
        app.type("age", -5)
        app.sees("cannot be negative")
        app.type("age", 52)
        app.type("Date of diagnosis", "2020-01-15")
        app.type("Answer as of", "2023-01-10")
        app.page.get_by_label("Date, visit 1").focus()
        for k, (day, value) in enumerate(VISITS.items()):
            if k:
                keys.press("Tab")
                keys.press("Enter")
            keys.type(day)
            keys.press("Tab")
            keys.type(str(value))
            keys.press("Tab")
        answer = expected(model, VISITS)
        for again in (app.settle, app.reload):
            again()
            for words in answer:
                app.sees(words)
        expect(app.page.get_by_label("bili, visit 2")).to_have_value("2.9")
        expect(app.main.get_by_text("Likely to live")).to_be_in_viewport()
        text, pages = printed(app, app.download("Printable summary").read_text())
        assert pages == 1
        assert all(words in text for words in (*answer, "Our liver clinic", "312 patients"))

        for tab in ("What moved it", "About this model", "What if"):
            app.click(tab, "tab")
            assert "τ" not in app.main.inner_text()
            assert app.main.evaluate("e => e.scrollWidth <= e.clientWidth")
        app.page.get_by_label("bili, visit 3").last.fill("1")
        keys.press("Enter")
        app.sees(expected(model, VISITS | {"2022-11-20": 1})[0])
        app.sees(answer[0])
        app.click("Over time", "tab")

        file = app.download("Download this patient")
        app.click("Clear")
        expect(app.page.get_by_label("bili, visit 1")).to_have_value("")
        app.click("Load a patient")
        app.upload("A patient's file", file)
        keys.press("Escape")
        app.sees("this model answers only")
        app.type("Answer as of", "2023-01-10")
        app.sees(answer[0])

        app.click("Delete visit 3")
        app.sees(expected(model, dict(list(VISITS.items())[:2]))[0])
        more = {"2021-03-02": 2.0, "2022-12-01": 9.0}
        sheet = pd.DataFrame({"Bili": more.values(), "Date": more.keys()})
        app.paste("Date, visit 2", sheet.to_csv(sep="\t", index=False))
        app.sees(expected(model, {"2020-01-15": 1.4, **more})[0])
        assert all(url.startswith((address, "data:", "blob:")) for url in app.requests)
