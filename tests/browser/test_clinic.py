"""The calculator in a clinic: several tabs, pastes, units, a phone, and the list."""

import os
import re
from functools import partial

import pandas as pd
import pytest
from playwright.sync_api import expect

from haps_core import Haps
from tests.browser.driver import Site
from tests.browser.serving import serve_model
from tests.estimator.test_worklist import FAULTS, GOOD, HEAD
from tests.helpers import SAMPLES, allow_notes, likely

pytestmark = allow_notes
PATH = SAMPLES / "format-3" / "recommended.haps"
AGE, BILIRUBIN = "Age at entry (years)", re.compile(r"^Bilirubin .*, visit")
SOCKETS = """const Own = WebSocket;
window.WebSocket = class extends Own { constructor(...a) { super(...a); window.socket = this } };"""
# Those that reach past the window, or whose own content is cut off, the page's own parts included.
CUT_OFF = """() => {
    const all = (root) => [...root.querySelectorAll("*")].flatMap(
        (e) => [e, ...(e.shadowRoot ? all(e.shadowRoot) : [])]);
    return all(document.querySelector("[data-testid=stMain]"))
        .filter((e) => e.matches("input, select, button, td, p, h2, text") && e.checkVisibility())
        .filter((e) => e.getBoundingClientRect().right > innerWidth + 1
            || (e.matches("input") && e.offsetWidth > 20 && e.scrollWidth > e.clientWidth + 1))
        .map((e) => e.outerHTML.slice(0, 120));
}"""


@pytest.fixture(scope="module")
def calculator(browser):
    # A session is dropped as soon as it loses its connection, and not after two minutes.
    env = os.environ | {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "0"}
    with serve_model(PATH, env=env) as (address, _), Site(browser, address) as site:
        yield site


@pytest.fixture
def open_calculator(calculator):
    yield partial(calculator.open, "")
    calculator.end_visits()


def library(day=730, **values):
    visit = {"start": day / 365.25, "age": 55} | values
    return Haps.load(PATH).prognosis(visit)["answer"].item()


def shows(app, answer):
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", answer):
        app.sees(sentence)


def enrolled(app):
    app.type(AGE, 55)
    app.type("Date of enrolment", "2021-01-01")
    app.type("Answer as of", "2023-01-01")
    return app


def test_each_tab_keeps_its_own_patient(open_calculator):
    one = enrolled(open_calculator())
    one.type("Bilirubin (mg/dl), visit 1", 1.1)
    two = open_calculator(beside=one)
    expect(two.page.get_by_label(BILIRUBIN)).to_have_value("")
    two.sees("Type the patient's values")
    two.type("Bilirubin (mg/dl), visit 1", 9)

    one.page.add_init_script(SOCKETS)
    for _ in range(2):
        shows(one.reload(), library(bili=1.1))
    expect(two.reload().page.get_by_label(BILIRUBIN)).to_have_value("9")
    two.type("Bilirubin (mg/dl), visit 1", 8)

    session = "sessionStorage.getItem('haps-tab /')"
    before = one.page.evaluate(session)
    one.context.set_offline(True)
    one.page.evaluate("(window.lost = socket).close()")
    one.page.wait_for_function("lost.readyState === WebSocket.CLOSED")
    one.context.set_offline(False)
    one.page.wait_for_function(f"before => {session} !== before", arg=before)
    shows(one.settle(), library(bili=1.1))
    expect(one.page.get_by_label(BILIRUBIN)).to_have_value("1.1")
    one.type("Bilirubin (mg/dl), visit 1", 5)
    shows(one, library(bili=5))


def test_a_paste_replaces_the_last_patient_and_can_be_undone(open_calculator):
    app = enrolled(open_calculator())
    last = "Date\tbili\talbumin\n2021-01-01\t14\t2.5\n2022-01-01\t16\t2.4\n2022-06-01\t19\t2.2\n"
    app.paste("Date, visit 1", last)
    app.paste("Date, visit 1", "Bilirubin (µmol/L)\tALT\tDate\n17.1\t30\t31/12/2022\n")
    app.sees("They replace 3 visits")
    app.sees("left out: 'ALT'")
    expect(app.page.get_by_label(BILIRUBIN)).to_have_count(1)
    expect(app.page.get_by_label("Albumin (g/dl), visit 1")).to_have_value("")
    app.sees("Set aside for now: Age at entry (years) 55, date of enrolment 2021-01-01 and answer")
    expect(app.page.get_by_label(AGE, exact=True)).to_have_value("")
    app.sees("The date of enrolment is blank")
    app.click("Same patient")
    patient = {"start": 729 / 365.25, "age": 55, "bili": 1}
    shows(app, Haps.load(PATH).prognosis(patient, 730 / 365.25)["answer"].item())
    app.click("Undo the paste")
    expect(app.page.get_by_label("Bilirubin (mg/dl), visit 3")).to_have_value("19")
    order = open_calculator(beside=app).widget("stSelectbox", "Dates are written")
    expect(order.locator("input")).to_have_value("dd/mm/yyyy")


def test_both_systems_of_units_give_one_answer_on_a_phone(open_calculator):
    app, answer = enrolled(open_calculator(width=390, height=844)), library(bili=3, albumin=3.2)
    app.type("Bilirubin (mg/dl), visit 1", 3)
    app.type("Albumin (g/dl), visit 1", 3.2)
    shows(app, answer)
    for name, unit, value in (("Bilirubin", "µmol/L", 51.3), ("Albumin", "g/L", 32)):
        app.page.get_by_label(f"Unit of {name}").select_option(unit)
        app.type(f"{name} ({unit}), visit 1", value)
    shows(app, answer)
    app.sees("Bilirubin (µmol/L): 51.3")
    for tab in ("What if", "What moved it", "Over time"):
        app.click(tab, "tab")
        assert not app.page.evaluate(CUT_OFF), tab
    app.click("Clear")
    expect(app.page.get_by_label("Albumin (g/L), visit 1")).to_have_value("")
    later = open_calculator(beside=app)
    expect(later.page.get_by_label("Albumin (g/L), visit 1")).to_have_value("")


def test_a_patient_in_the_wrong_units_gets_no_number(open_calculator):
    app = open_calculator()
    app.page.get_by_text("Time", exact=True).click()
    app.settle()
    app.type("Age at entry (years)", 55)
    cells = app.main.get_by_label(re.compile(", visit 1$")).and_(app.page.locator("input"))
    for k, value in enumerate([2.2, 103, 12.5, 28, 0.5]):
        cells.nth(k).fill(str(value))
    cells.nth(4).press("Enter")
    app.sees("Albumin (g/dl) 28 is far above anyone in the study")
    app.settle()
    text = app.main.inner_text()
    assert "Not supported" in text
    assert not re.search("more years|Of 100|Printable|✓ Supported", text)
    expect(app.main.locator(".js-plotly-plot")).to_have_count(0)

    cells.nth(1).fill("6")
    cells.nth(3).fill("2.8")
    cells.nth(3).press("Enter")
    patient = {
        "start": 2.2,
        "age": 55,
        "bili": 6,
        "protime": 12.5,
        "albumin": 2.8,
        "edema": 0.5,
    }
    row = (model := Haps.load(PATH)).prognosis(patient).iloc[0]
    app.sees(likely(model.fitted.clock, 2.2, row["lower"], row["upper"]))
    app.sees(row["verdict"])


def test_the_list_from_an_upload_to_one_patient(open_calculator, tmp_path):
    (path := tmp_path / "clinic.csv").write_text(
        "\n".join([HEAD.replace("protime", "PT"), *GOOD, *FAULTS["2022-02-31"]])
    )
    app = open_calculator(width=390, height=844)
    app.click("Clinic list", "tab")
    app.upload("Living patients and their visits", path)
    app.sees("lacks protime")
    app.choose("Column of Prothrombin time", "PT")
    app.type("As of", "2022-06-01")
    app.sees("3 of 4 patients answered")
    ids = app.main.get_by_role("rowheader")
    expect(ids).to_have_text(["worse", "better", "new", "x"])
    app.sees("'2022-02-31', which is not a time")
    assert not app.page.evaluate(CUT_OFF)
    app.choose("Sort by", "Most improved")
    expect(ids.first).to_have_text("better")
    table = pd.read_csv(app.download("Download the list")).set_index("Patient")
    assert table["Last result"]["worse"] == "2022-03-01"

    app.click("One patient", "tab")
    app.page.get_by_label("Unit of Bilirubin").select_option("µmol/L")
    app.type("Bilirubin (µmol/L), visit 1", 20)
    app.click("Clinic list", "tab")
    app.click("Open patient worse")
    app.sees("The patient from the list replaced the one who was here")
    expect(app.page.get_by_label("Bilirubin (µmol/L), visit 3")).to_have_value("153.9")
    shows(app, table["Answer"]["worse"])
    app.sees("Patient worse. As of 2022-06-01")
    expect(app.page.get_by_label(BILIRUBIN)).to_have_count(3)
    app.click("Clinic list", "tab")
    expect(ids.first).to_have_text("better")


def test_the_model_pages_texts_reach_the_scores_the_list_and_the_calculator(open_app, tmp_path):
    # The tab prepares the model's file, which takes the automatic model several times as long.
    app = open_app("model?cohort=pbcseq&predictor=cox")
    app.click("Save, load and score", "tab")
    app.type("Title", "Our own clinic")
    app.type("The event", "liver failure")
    (path := tmp_path / "clinic.csv").write_text("\n".join([HEAD, *GOOD]))
    app.upload("Patients to score", path)
    app.sees("Each range is for the time to liver failure")
    app.click("Go to the clinic list")
    app.sees("3 of 3 patients answered")
    app.sees("When liver failure is likely")
    app.click("Use another model")
    app.click("Use the current model")
    app.sees("Our own clinic")
