import re
from dataclasses import replace

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from haps_core import Cohort, Haps
from haps_core.base.formatting import Clock
from haps_core.notes.note import note
from haps_core.patient.case import Case
from haps_core.presenting.answer import Answer
from haps_core.presenting.documents.patient_summary import patient_summary
from tests.browser.serving import as_in_the_app
from tests.helpers import allow_notes, likely
from tests.patient.cases import study_case

YEARS = Clock("years", 11.98)
# The page notes each year itself, since a test on a busy machine may look too late to see one.
NOTE_YEARS = """(main) => {
    window.years = [];
    new MutationObserver(() => {
        const year = main.textContent.match(/Alive at year (\\d+)\\.(?!\\d)/)?.[1];
        if (year && year !== years.at(-1)) years.push(year);
    }).observe(main, { subtree: true, childList: true, characterData: true });
}"""


def printed(app, html):
    """The text of a document, and its number of pages on the smaller of A4 and Letter."""
    page = app.context.new_page()
    page.on("request", lambda request: app.requests.append("from the document"))
    page.set_content(html)
    assert "from the document" not in app.requests
    pdfs = (page.pdf(format=size) for size in ("A4", "Letter"))
    return page.inner_text("body"), max(len(re.findall(rb"/Type\s*/Page\b", pdf)) for pdf in pdfs)


@allow_notes
def test_what_if(open_app, pbcseq):
    case = Case(as_in_the_app(pbcseq, 3), pbcseq.subset([242]).known_at(3), "haps", 0.2, 242)
    changed = replace(case.patient, values=case.patient.values.copy())
    changed.values[-1, pbcseq.names.index("log_bili")] = np.log(1.2)
    expected = replace(case, patient=changed).range(3)
    app = open_app(width=1280, height=720)
    app.click("What if", "tab")
    app.sees("association, not the effect of a treatment")
    bilirubin = f"Bilirubin (mg/dl), visit {len(case.patient.start)}"
    app.type(bilirubin, 1.2)
    result = app.main.get_by_text(likely(YEARS, 3, expected.lower, expected.upper)).first
    expect(result).to_be_in_viewport(ratio=1)
    expect(app.page.get_by_label(bilirubin, exact=True)).to_be_in_viewport()
    app.click("Keep this scenario")
    app.type("Albumin (g/dl), visit 1", 30)
    app.sees("No answer can be given")
    app.sees("Albumin (g/dl) 30 is far above anyone in the study")
    app.sees("Scenario 1 (Bilirubin 1.2 at year 2")
    app.type(bilirubin, -1)
    app.sees("Give a value above 0")
    app.click("Reset")
    expect(app.main).not_to_contain_text("Scenario 1")
    expect(app.page.get_by_label(bilirubin, exact=True)).to_have_value("14.5")


@allow_notes
def test_a_new_patient_with_a_recurrence(open_app, colon):
    visits = {"age": 60, "sex": 1, "rx": "Obs", "node4": 0, "start": [0, 2], "recurrence": [0, 1]}
    row = as_in_the_app(colon, 3).predict(visits, 0.2).iloc[0]
    app = open_app()
    app.choose("Cohort", "Colon cancer (colon)")
    app.main.get_by_text("New patient").click()
    app.sees("The answer appears once a value is typed in")
    app.type("Age at entry (years)", 60)
    app.sees("Nearly nothing that matters is known")
    expect(app.main.locator(".js-plotly-plot")).to_have_count(0)
    for label, value in [
        ("Sex", "male"),
        ("Treatment", "Obs"),
        ("More than 4 positive nodes", "no"),
    ]:
        app.choose(label, value)
    app.page.get_by_label("Recurrence, visit 1").select_option("no")
    app.type("Years since enrolment, visit 1", 0)
    app.click("Add a visit")
    app.type("Years since enrolment, visit 2", 2)
    app.page.get_by_label("Recurrence, visit 2").select_option("yes")
    app.sees(likely(YEARS, 3, row["lower"], row["upper"]))
    expect(app.main).not_to_contain_text("Not recorded")


def test_the_answer_the_chances_and_the_trust_are_on_the_first_screen(open_app):
    app = open_app("", width=1280, height=720)  # The root is the Patient page.
    app.sees("Alive at year 3.")
    for text in (
        "Likely to live",
        "Half of such",
        "are alive after",
        "no transplant",
        "When tested",
    ):
        expect(app.main.get_by_text(text)).to_be_in_viewport(ratio=1)
    expect(app.main.get_by_role("tab")).to_have_count(4)
    app.type("Chance at another time", "18 months")
    app.sees(re.compile(r"About \d+ in 100 such patients are alive after 18 months"))
    app.click("Copy for the notes")
    copied = app.page.get_by_label("The text to copy").input_value()
    assert copied.startswith(app.main.locator("h2").inner_text())
    assert all(part in copied for part in ("18 months", "Supported", "Bilirubin (mg/dl) 14.5"))
    app.visit("Data")
    expect(app.page.get_by_role("slider")).to_have_count(0)


@allow_notes
def test_the_summary_prints_on_one_page(open_app, pbcseq):
    held_out = as_in_the_app(pbcseq, 3).held_out()
    row, coverage = held_out.intervals(0.2, [242]).iloc[0], held_out.coverage(0.2)["coverage"][0]
    figures = likely(YEARS, 3, row["lower"], row["upper"]), f"it was for {100 * coverage:.0f}."
    app = open_app()
    text, pages = printed(app, app.download("Printable summary").read_text())
    assert pages == 1
    for part in (
        *figures,
        "14.5",
        "assumes",
        "HAPS 0.",
        "are alive after",
        "no transplant",
        "Name",
    ):
        assert part in text


@allow_notes
def test_so_does_a_crowded_one(open_app, pbcseq):
    rows, rng = pbcseq.to_frame(), np.random.default_rng(0)
    app = open_app("calculator")
    for width in (3, 60):
        extra = {
            f"a long name for the measurement {k}" * 2: rng.normal(size=len(rows))
            for k in range(width)
        }
        cohort = Cohort.from_intervals(pd.concat([rows, pd.DataFrame(extra)], axis=1))
        model = Haps(range(9)).fit(cohort)
        case = study_case(model, cohort, 32)
        answer = Answer(case.prognosis(8), YEARS)
        assert printed(app, patient_summary(case, answer, "x" * 200))[1] == 1
        model.describe(title="A long title " * 50)
        notes = tuple(note("typical_assumed", values=(f"value {k}",)) for k in range(8))
        case = replace(case, notes=notes)
        answer = Answer(case.prognosis(8), YEARS)
        text, pages = printed(app, patient_summary(case, answer))
        assert pages == 1
        assert all(each in text for each in answer.warnings)


def test_play_steps_through_the_landmarks(open_app):
    app = open_app()
    app.choose("Patient", "3")
    app.main.evaluate(NOTE_YEARS)
    app.main.get_by_role("button", name="Play").click()
    app.page.wait_for_function("years.join().includes('0,1,2')")
    app.sees("Play")


def test_a_click_in_the_table_opens_the_patient(open_app):
    app = open_app()
    app.click("Find a patient", "tab")
    app.type("Id contains", "205")
    app.sees("1 found")
    for _ in range(8):
        app.page.keyboard.press("Tab")
    app.settle()
    expect(app.widget("stSelectbox", "Patient").locator("input")).to_have_value("242")
    app.main.locator(".dvn-scroller").hover(position={"x": 35, "y": 52})
    app.main.locator(".dvn-scroller").click(position={"x": 35, "y": 52})
    expect(app.widget("stSelectbox", "Patient").locator("input")).to_have_value("205")
    app.sees("The range given at each time")


def test_every_tab_draws_in_a_narrow_dark_window(open_app):
    app = open_app(width=820, dark=True)
    for name in ("Patient", "Diagnostics", "Learn"):
        app.visit(name)
        for tab in app.main.get_by_role("tab").all_inner_texts():
            app.click(tab, "tab")
            assert not re.search(r"\b(inf|nan|None)\b", app.main.inner_text()), tab
            assert app.main.evaluate("e => e.scrollWidth <= e.clientWidth"), tab
    app.visit("Diagnostics")
    report = app.context.new_page()
    report.set_content(app.download("Download the analysis").read_text())
    expect(report.locator(".js-plotly-plot")).to_have_count(11)
