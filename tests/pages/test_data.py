"""The upload's questions, its form, and the doubts of the cohort in use."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, check_cohort
from haps_core.app.mapping_draft import MappingDraft
from haps_core.app.opened_tables import Opened
from haps_core.estimator import reproduction
from haps_core.notes.reading_notes import OUTCOME
from haps_core.reading.reader import open_tables
from tests.helpers import SAMPLES, allow_notes
from tests.pages.drawing import click, control, facts_of, file_of, page, shown, turn_to, visitor_of

AWKWARD, UPLOAD = SAMPLES / "awkward", "Upload your own"


def draft_of(source, **options):
    table, labs, given, _ = open_tables(source, **options)
    return MappingDraft(Opened(table, labs, {}), given)


def upload(source):
    app = page("data", UPLOAD)
    visitor_of(app).open_file("review", file_of(source))
    return app.run()


def in_use(app):
    return visitor_of(app).derived.draft(facts_of(app).data)


def test_another_change_leaves_a_doubt_unsettled():
    app = upload(AWKWARD / "one-means-dead.csv")
    assert "44 events, 36 censored" in app.table[0].value.to_string()
    control(app, "selectbox", "Time unit").select("weeks").run()
    assert "both ways" in shown(app)
    assert list(visitor_of(app).workspace.review.given.given()) == ["time_unit"]
    click(app, "1 is the event")
    assert "80 patients, 44 events" in shown(app)
    assert "both ways" not in shown(app)


def test_incomplete_patients_are_left_out_in_one_click():
    app = upload(AWKWARD / "two-missing-times.txt")
    assert len(app.dataframe[0].value) == 2
    click(app, "Leave out these patients")
    assert "78 patients, 43 events" in shown(app)


def test_a_wide_table_takes_its_times():
    app = upload(AWKWARD / "wide.csv")
    control(app, "text_input", "Times of those visits").input("0, 365, 730, 1095").run()
    click(app, "Use this cohort")
    cohort = in_use(app).reading.cohort
    assert set(cohort.start) == {0, 365, 730, 1095}
    assert [each.kind for each in cohort.provenance.doubts] == ["unreviewed"]


def test_an_intermediate_event_takes_its_own_status_and_name():
    rng = np.random.default_rng(0)
    time, had = rng.uniform(5, 50, 60).round(1), rng.integers(0, 2, 60)
    rows = {"time": time, "status": rng.integers(0, 2, 60), "q": time / (1 + had), "z": had}
    app = upload(pd.DataFrame(rows))
    control(app, "multiselect", "Intermediate events").set_value([]).run()
    control(app, "selectbox", "Time of another event").select("q")
    control(app, "selectbox", "Its status").select("z")
    control(app, "text_input", "Its name").input("relapse").run()
    click(app, "Add the event")
    click(app, "Use this cohort")
    cohort = in_use(app).reading.cohort
    assert (cohort.names, len(cohort.start)) == (("relapse",), 60 + had.sum())


@allow_notes
def test_discrimination_is_confirmed_for_the_cohort_in_use():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 4))
    rows = pd.DataFrame(x, columns=list("abcd"))
    app = upload(rows.assign(time=np.exp(x.sum(axis=1) / 3), status=rng.random(300) < 0.8))
    click(app, "Use this cohort")
    for name, doubted in (("patient", 1), ("data", 1), ("patient", 0)):
        app.session_state["data_tab"] = "This cohort"
        assert shown(turn_to(app, name).run()).count("almost perfectly") == doubted
        if name == "data":
            click(app, "Every covariate was known at the time")


def test_the_app_proposes_no_identifier_or_year_and_its_code_does_the_same():
    path = AWKWARD / "identifiers-and-year.csv"
    draft = draft_of(path)
    assert draft.reading.cohort.names == ("age",)
    assert "calendar year" in draft.reading.left_out["year"]
    reproduces(draft, path)
    assert MappingDraft(draft.opened, draft.said("year", use=True)).reading.cohort.names == (
        "age",
        "year",
    )


def test_a_review_is_answered_piece_by_piece_and_can_be_finished_later():
    app = upload(AWKWARD / "week96-value.csv")
    assert [each.value for each in app.main.radio] == [None] * 5
    control(app, "radio", "cd496").set_value("Only known later").run()
    assert [each.value for each in app.main.radio] == [None] * 5
    click(app, "Use this cohort")
    assert "Nobody has confirmed that follow-up ends" in shown(app)
    control(app, "checkbox", "Yes, this is the outcome").check().run()
    for each in in_use(app).reading.strongest:
        control(app, "radio", each.covariate.name).set_value("Known at the time").run()
    draft = in_use(app)
    assert ("cd496" in draft.reading.cohort.names, draft.reading.report.doubts) == (False, {})
    reproduces(draft, AWKWARD / "week96-value.csv")


def test_a_reviewed_mapping_is_asked_again_only_about_a_new_covariate():
    path = AWKWARD / "identifiers-and-year.csv"
    first = draft_of(path, confirm=(OUTCOME, "age"))
    draft = draft_of(path, mapping=io.StringIO(first.mapping_text()))
    assert not draft.reading.report.doubts
    (doubt,) = MappingDraft(draft.opened, draft.said("year", use=True)).reading.report.doubts
    assert (doubt["time"], doubt["predictors"]) == ("", ("year",))


def test_what_was_said_outlasts_a_reading_option_and_a_later_change_is_flagged():
    app = upload(AWKWARD / "week96-value.csv")
    control(app, "radio", "cd496").set_value("Only known later").run()
    control(app, "selectbox", "Date order").select("dmy").run()
    click(app, "Use this cohort")
    assert "cd496" not in in_use(app).reading.cohort.names
    app.session_state["data_tab"] = "Upload your own"
    assert "these changes" not in shown(app.run())
    app.session_state["data_tab"] = "Upload your own"
    control(app, "radio", "cd420").set_value("Only known later").run()
    assert "does not have these changes yet" in shown(app)


def test_changes_that_arrive_together_are_all_kept():
    app = upload(AWKWARD / "week96-value.csv")
    control(app, "text_input", "Time counts from").input("surgery")
    control(app, "radio", "age").set_value("Known at the time")
    control(app, "radio", "cd496").set_value("Only known later").run()
    assert visitor_of(app).workspace.review.given.given() == {
        "origin_name": "surgery",
        "confirm": ("age",),
        "dictionary": {"cd496": {"known": "later"}},
    }


def test_a_registry_is_asked_for_its_closing_date():
    app = upload(AWKWARD / "no-last-contact.csv")
    control(app, "date_input", "Closing date").set_value(date(2018, 1, 1)).run()
    assert "150 patients, 131 events" in shown(app)
    assert "'death\\_date', or else at 2018-01-01" in shown(app)


def test_a_change_drops_the_choices_that_depended_on_it():
    given = {"status": "status", "event_value": 1, "covariates": ["age", "sex"], "log": "age"}
    draft = draft_of(AWKWARD / "one-means-dead.csv", **given)
    after = draft.changed("status", "sex")
    assert (after.event_value, after.covariates) == (None, ("age",))
    assert not draft.changed("covariates", ("sex",)).log
    assert draft.changed("id", "status").given().keys() == {"id", "covariates", "log"}


def reproduces(draft, path):
    cohort, wanted = check_cohort(path, **draft.source.origin.options).cohort, draft.reading.cohort
    pd.testing.assert_frame_equal(cohort.to_frame(), wanted.to_frame())
    assert cohort.provenance.doubts == wanted.provenance.doubts


@pytest.mark.parametrize("name", ["one-means-dead", "wide", "adtte-two-endpoints", "redcap"])
def test_the_code_gives_the_same_cohort_and_doubts(name):
    path = AWKWARD / f"{name}.csv"
    reproduces(draft_of(path), path)


def test_a_doubt_outlives_a_saved_mapping_and_its_code():
    path = AWKWARD / "one-means-dead.csv"
    draft = draft_of(path, mapping=io.StringIO(draft_of(path).mapping_text()))
    assert [each.kind for each in draft.reading.report.doubts] == [
        "status_either_way",
        "unreviewed",
    ]
    reproduces(draft, path)
    assert "--event-value" not in reproduction.command(draft.source.origin, {}, 0.1)


@allow_notes
def test_scoring_shows_a_loaded_models_doubts_and_takes_a_saved_mapping():
    path = AWKWARD / "one-means-dead.csv"
    Haps([0]).fit(check_cohort(path).cohort).save(file := io.BytesIO())
    rows = pd.read_csv(path).rename(columns={"time": "q", "death": "z"}).assign(w=range(80))
    saved = check_cohort(rows, exit_time="q", status="z", event_value=1).mapping_text()
    app = page(
        "model", "Save, load and score", predictor="km", landmarks=(0.0,), marker_model=False
    )
    visitor = visitor_of(app)
    visitor.use_model("scoring_model", file_of(file.getvalue(), "model.haps"))
    visitor.open_file("scored", file_of(rows))
    visitor.change_files("scored", visitor.workspace.scored.files, mapping=file_of(saved.encode()))
    assert "80 patients, 44 events" in shown(app.run())
    assert any("model may have been misread" in each.value for each in app.warning)
    assert "both ways" in shown(app)
