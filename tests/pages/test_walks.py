"""Walks from page to page on a real server, where nothing depends on the browser."""

import json
import re

from streamlit.components.v2.bidi_component.main import _make_trigger_id

from haps_core.models.optional_packages import XGBOOST
from tests.helpers import ROOT, SAMPLES
from tests.packages import needs
from tests.pages.visitor import User

AWKWARD = SAMPLES / "awkward"


def upload(user, path):
    user.open_tab("Upload your own")
    user.give("Your cohort", path)


def cookie_of(user):
    return "=".join(re.search(r'"name": "(.*?)", "secret": "(.*?)"', user.text).groups())


def test_real_exports_go_from_upload_to_a_range(address):
    with User(address, "data") as user:
        upload(user, AWKWARD / "death-date-and-last-contact.csv")
        for labs in (None, AWKWARD / "adlb.csv"):
            if labs:
                user.visit("Data")
                upload(user, AWKWARD / "adtte.csv")
                user.give("Lab table", labs)
            assert "80 patients, 44 events" in user.text
            user.review()
            user.click("Use this cohort")
            user.visit("Patient")
            assert re.search(r"Alive at .*\d", user.text)
            assert "misread" not in user.text + str(user.blocks)


def test_a_file_with_delayed_entry_runs_through_to_a_range(address):
    with User(address, "data") as user:
        upload(user, AWKWARD / "delayed-entry.csv")
        user.click("Use this cohort")
        assert "the ranges are about the patients still followed at τ" in user.text
        user.visit("Patient")
        user.choose("Patient", "4")
        assert "Of 100 such patients" in user.text
        user.choose("Patient", "2")
        assert "Joined the study at 840" in user.text


def test_the_choice_of_exits_reaches_the_tables_of_ranges(address, tmp_path):
    scope = "Each range is for the time to progression. This is not a promise of survival"
    (living := tmp_path / "new.csv").write_text("age,sex,hgb,creat,mspike\n88,female,13,1.3,0.5\n")
    with User(address, "data", "cohort=mgus2") as user:
        user.answer("Death (860", "Censoring")
        assert "when progression would come, had there been no death" in user.text
        user.answer("Progression (115", "Censoring")
        assert "One exit must be the event" in user.text
        user.answer("Death (860", "The event")
        assert "975 events (death or progression)" in user.text
        user.answer("Death (860", "A competing event")
        assert "115 events (progression), 860 competing events (death)" in user.text
        user.visit("Patient")
        user.open_tab("Find a patient")
        assert scope in user.text
        user.visit("Model")
        user.open_tab("Save, load and score")
        user.give("Patients to score", living)
        assert f"80% ranges\n{scope}" in user.text


def test_a_bad_upload_leaves_the_analysis_in_place(address, tmp_path):
    (bad := tmp_path / "bad.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    with User(address, "data") as user:
        upload(user, bad)
        assert "could not be read" in user.text
        user.visit("Patient")
        assert "Alive at year 3." in user.text


def test_bad_settings_leave_the_analysis_in_place(address):
    with User(address, "model") as user:
        user.type("Landmarks (years)", "0, 40")
        user.click("Fit")
        assert "past the horizon" in user.text
        user.visit("Patient")
        assert "Alive at year 3." in user.text


def test_the_published_mode_warns_on_both_pages(address):
    with User(address, "model") as user:
        user.choose("Mode", "Published")
        user.click("Fit")
        for name in ("Patient", "Diagnostics"):
            user.visit(name)
            assert "These intervals cannot cover 80%" in user.text


@needs(XGBOOST)
def test_the_model_page_fits_another_learner_and_variant(address):
    with User(address, "model") as user:
        assert not any("HAPS-A" in cell for cell in user.cells)
        user.type("Landmarks (years)", "3")
        user.choose("Prediction model", "Boosted Cox")
        user.add("Variants to compare", "HAPS-A")
        user.click("Fit")
        assert any("HAPS-A" in cell for cell in user.cells)


def test_a_saved_model_is_validated_on_a_file_with_outcomes(address):
    with User(address, "model") as user:
        user.open_tab("Save, load and score")
        user.give("Patients to score", ROOT / "data" / "pbcseq.csv")
        assert "Coverage on these patients" in user.text
        assert "Effective sample size" in user.text


def test_a_lesson(address):
    with User(address, "learn") as user:
        user.open_tab("2. Calibration")
        assert "Too narrow" in user.text
        user.slide("Level a", -18)
        assert "wider than it need be" in user.text


def test_another_study_gets_no_lab_values_of_the_last_and_that_can_be_undone(address, tmp_path):
    (other := tmp_path / "other.csv").write_bytes((AWKWARD / "adtte.csv").read_bytes())
    with User(address, "data") as user:
        upload(user, AWKWARD / "adtte.csv")
        user.give("Lab table", AWKWARD / "adlb.csv")
        assert re.search("Covariates: .*BILI", user.text)
        user.give("Your cohort", other)
        assert "Closed adtte.csv, with adlb.csv." in user.text
        assert "Covariates: AGE, SEX." in user.text
        user.click("Undo")
        assert re.search("Covariates: .*BILI", user.text)


def test_a_tabs_last_id_may_arrive_with_a_click_on_any_page(address):
    with User(address, "patient") as first:
        first.open_tab("What if")
        first.type("Age at entry (years)", "40")
    with User(address, "patient", cookie=cookie_of(first)) as user:
        user.open_tab("What if")
        assert "Age at entry 40" not in user.text
        (asked,) = (c for c in user._controls("bidi_component") if c.id.endswith("reclaim"))
        # A browser can send an event for a component without that component's own state.
        event = json.dumps([{"event": "last", "value": "an earlier session"}])
        user._send({"id": _make_trigger_id(asked.id, "events"), "json_trigger_value": event})
        word = json.dumps({"last": {user.session: first.session}})
        user.values[asked.id] = {"id": asked.id, "json_value": word}
        user.open_tab("Over time")
        assert "Alive at year 3." in user.text
        user.open_tab("What if")
        assert "Age at entry 40" in user.text


def test_reloading_an_older_tab_keeps_what_another_has_chosen(address):
    def address_of(user):
        return re.search(r'"query": "(.*?)"', user.text)[1]

    with User(address, "studies") as first:
        cookie = cookie_of(first)
        with User(address, "studies", cookie=cookie) as second:
            second.choose("Study", "My own settings, simulated")
        with User(address, "studies", address_of(first), cookie) as reloaded:
            assert "study=simulated" in address_of(reloaded)
            assert "changed in another tab" in reloaded.text
        with User(address, "studies", "study=quick", cookie) as linked:
            assert "The link has replaced your study's design" in linked.text
