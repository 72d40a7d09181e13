"""The second step: what a change keeps, what it announces, and how it is undone."""

import io
import json

import pandas as pd
import pytest

from haps_core import Haps, HapsError, check_cohort, read_cohort
from haps_core.app.cohort_overview import CENSORING, COMPETING
from haps_core.app.derived import silently
from haps_core.app.uploaded_tables import with_unit
from haps_core.app.workspace import UPLOADED, File, Fitted, Recalibrated, Selection
from haps_core.notes.reading_notes import OUTCOME
from tests.app.studies import Analyst, stream, study
from tests.helpers import allow_notes

pytestmark = allow_notes
PATIENT = {"start": 0, "size": 35, "score": 0.2}


@pytest.fixture
def analyst():
    visitor = Analyst()
    visitor.upload("first")
    visitor.use()
    return visitor


def saved(analyst, model=None):
    model = model or Fitted(analyst.used, "haps")
    analyst.derived.exported(model).save(file := io.BytesIO())
    return Haps.load(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("closes_first", [True, False])
@pytest.mark.parametrize("purpose", ["review", "scored", "clinic"])
def test_a_lab_table_goes_with_its_own_patients(purpose, closes_first):
    visitor, (main, labs) = Analyst(), study("first")
    visitor.open_file(purpose, main)
    files = getattr(visitor.workspace, purpose).files
    visitor.change_files(purpose, files, labs=labs, decimal=".")
    before = visitor.workspace
    closing = visitor.open_file(purpose, None) if closes_first else None
    discard = visitor.open_file(purpose, study("second")[0]) or closing
    opened = visitor.derived.opened(getattr(visitor.workspace, purpose))
    assert (opened.table.name, opened.labs, opened.options) == ("second.csv", None, {})
    assert discard.words == "Closed first.csv, with labs.csv."
    visitor.undo(discard)
    assert visitor.workspace == before


def test_another_sheet_of_patients_gets_no_lab_values_of_the_last():
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        for sheet, file in zip(
            ("a", "labs", "b"), (*study("first"), study("second")[0]), strict=True
        ):
            pd.read_csv(stream(file)).to_excel(writer, sheet_name=sheet, index=False)
    visitor = Analyst()
    visitor.open_file("review", File("book.xlsx", book.getvalue()))
    for choice in ({"sheet": "a"}, {"lab_sheet": "labs"}):
        assert visitor.change_files("review", visitor.files, **choice) is None
    assert visitor.derived.opened(visitor.workspace.review).labs
    discard = visitor.change_files("review", visitor.files, sheet="b")
    assert discard.words == "The sheet labs is no longer the lab table."
    assert visitor.derived.opened(visitor.workspace.review).labs is None
    assert visitor.workspace.review.name == "book.xlsx (b)"


def test_a_saved_mapping_may_come_before_its_lab_table():
    main, labs = study("first")
    text = check_cohort(stream(main), stream(labs), event_value="relapse").mapping_text()
    visitor = Analyst()
    visitor.open_file("review", main)
    visitor.change_files("review", visitor.files, mapping=File("mapping.json", text.encode()))
    given = visitor.workspace.review.given
    assert visitor.change_files("review", visitor.files, labs=labs) is None
    assert (visitor.workspace.review.given, given.lab_id) == (given, "id")


def test_another_event_does_not_keep_the_last_ones_name(analyst):
    analyst.set("event_name", "local recurrence")
    assert analyst.set("event_value", ("relapse",)) is None
    assert "event name" in analyst.set("event_value", ("death",)).words
    analyst.use()
    assert analyst.derived.texts(analyst.used)["event"] == "death"


def test_the_calculators_current_model_follows_a_new_export_and_an_undo(analyst):
    analyst.use_model("calculator_model", Fitted(analyst.used, "haps"))
    analyst.upload("second")
    discard = analyst.use()
    assert analyst.workspace.calculator_model.name == "the model of second.csv"
    analyst.use_model("calculator_model", Fitted(analyst.used, "haps-dr"))
    analyst.undo(discard)
    assert analyst.workspace.calculator_model.cohort == analyst.used


def test_a_recalibration_follows_a_correction_of_its_file(analyst):
    analyst.open_file("scored", study("second", 400)[0])
    scored = analyst.workspace.scored
    analyst.use_model("scoring_model", Recalibrated(Fitted(analyst.used, "haps"), scored))
    analyst.answer("scored", scored.files, lambda upload: with_unit("size", upload, "cm"))
    corrected = analyst.workspace.scored
    analyst.open_file("scored", None)
    assert analyst.workspace.scoring_model.patients == corrected != scored


def test_a_new_label_resets_nothing(analyst):
    analyst.mean_exit(UPLOADED, "death", COMPETING)
    analyst.choose(landmarks=(0.0, 250.0), covariates=("size",))
    chosen = analyst.select(Selection(UPLOADED))
    chosen = analyst.select(Selection(**vars(chosen) | {"patient": 7, "tau": 100.0}))
    options, before = analyst.options, saved(analyst).prognosis(PATIENT)
    analyst.label("size", "Tumour size")
    assert analyst.use() is None
    assert (analyst.options, analyst.settled(chosen)) == (options, chosen)
    assert (options["competing"], options["covariates"]) == (("death",), ("size",))
    assert saved(analyst).fitted.covariates[0].label == "Tumour size"
    pd.testing.assert_frame_equal(saved(analyst).prognosis(PATIENT), before)


def test_a_leak_stays_out_when_it_is_logged_or_unticked_and_a_new_column_comes_in(analyst):
    analyst.choose(covariates=("score",))
    for change in (
        lambda: analyst.edit(lambda draft: draft.said("size", use=False)),
        lambda: analyst.edit(lambda draft: draft.said("size", use=True)),
        lambda: analyst.set("log", ("size",)),
    ):
        change()
        analyst.use()
        analyst.choose(seed=1)
        assert analyst.options["covariates"] == ("score",)
    analyst.change_files("review", analyst.files, labs=study("first")[1])
    analyst.use()
    assert set(analyst.options["covariates"]) == {"score", "bili"}


def test_settings_that_no_longer_apply_are_named_and_come_back_on_undo(analyst):
    analyst.choose(landmarks=(0.0, 250.0), seed=3)
    analyst.set("convert_to", "years")
    discard = analyst.use()
    assert discard.words == "These settings no longer apply, and were reset: landmarks."
    assert (max(analyst.options["landmarks"]) < 10, analyst.options["seed"]) == (True, 3)
    analyst.undo(discard)
    assert (analyst.options["landmarks"], analyst.cohort.time_unit) == ((0, 250), "days")


def test_another_study_inherits_no_patient_wording_or_covariate_choice(analyst):
    analyst.choose(covariates=("size",))
    analyst.word(UPLOADED, "title", "First study")
    chosen = Selection(**vars(analyst.select(Selection(UPLOADED))) | {"patient": 7})
    analyst.upload("second")
    assert analyst.use().words.startswith("second.csv has replaced first.csv, and its card's texts")
    assert analyst.derived.texts(analyst.used)["title"] == ""
    assert analyst.options["covariates"] == ("size", "score")
    assert analyst.settled(chosen).patient == analyst.derived.source(analyst.used).patient != 7


def test_a_saved_mapping_keeps_the_competing_choice_for_the_app_and_the_library(analyst):
    analyst.mean_exit(UPLOADED, "death", COMPETING)
    text = analyst.derived.draft(analyst.used.data).mapping_text()
    assert json.loads(text)["options"]["competing"] == ["death"]
    other = Analyst()
    other.open_file("review", study("second")[0])
    other.change_files("review", other.files, mapping=File("mapping.json", text.encode()))
    other.use()
    assert other.options["competing"] == ("death",)
    cohort = read_cohort(stream(study("second")[0]), mapping=io.StringIO(text))
    named = Haps([0], folds=2, competing="death").fit(cohort).prognosis(PATIENT)
    model = Haps([0], folds=2)
    pd.testing.assert_frame_equal(model.fit(cohort).prognosis(PATIENT), named)
    unmapped = read_cohort(stream(study("second")[0]), event_value="relapse")
    assert model.fit(unmapped).get_params()["competing"] == ()


@pytest.mark.parametrize("cause", ["transplant", "relapse"])
def test_a_competing_cause_that_a_file_lacks_or_has_as_its_event_is_reported(cause):
    reading = check_cohort(stream(study("first")[0]), event_value="relapse", competing=cause)
    assert reading.cohort.competing == ()
    assert f"{cause} cannot be a competing event" in str(reading.report)


def test_a_corrected_event_and_origin_reach_every_model_of_the_cohort_without_a_fit(analyst):
    analyst.choose()
    analyst.set("event_name", "death")
    analyst.use()
    analyst.use_model("calculator_model", Fitted(analyst.used, "haps"))
    assert "likely to live" in saved(analyst).prognosis(PATIENT)["answer"][0]
    fit = analyst.derived.analysis(analyst.used)
    analyst.set("event_name", "relapse")
    analyst.set("origin_name", "surgery")
    analyst.use()
    assert analyst.derived.analysis(analyst.used) is fit
    for model in (saved(analyst), saved(analyst, analyst.workspace.calculator_model)):
        assert (model.fitted.card.event, model.fitted.card.origin) == ("relapse", "surgery")
        assert "to live" not in model.prognosis(PATIENT)["answer"][0]


def test_the_cards_event_is_the_reviews_and_pending_edits_survive_it(analyst):
    analyst.label("size", "Not yet in use")
    analyst.word(UPLOADED, "event", "local relapse")
    analyst.revise(UPLOADED, analyst.derived.draft(analyst.used.data).said("score", use=False))
    reading = analyst.derived.draft(analyst.workspace.review).reading
    assert reading.mapping.event_name == "local relapse"
    assert [c.label for c in reading.cohort.covariates] == ["Not yet in use"]


def test_a_restarted_review_can_be_undone_and_redone(analyst):
    analyst.label("size", "Tumour size")
    reviewed = analyst.workspace.review
    discard = analyst.restart_review(analyst.files)
    blank = analyst.workspace.review
    analyst.design_study(seed=5)
    undoing = analyst.undo(discard)
    assert (analyst.workspace.review, analyst.workspace.study.seed) == (reviewed, 5)
    assert analyst.undo(discard) is None
    analyst.undo(undoing)
    assert analyst.workspace.review == blank != reviewed


def test_undoing_says_when_it_takes_back_later_edits_too(analyst):
    discard = analyst.upload("second")
    analyst.label("size", "Typed since")
    edited = analyst.workspace
    undoing = analyst.undo(discard)
    assert (
        undoing.words == f"Undone: {discard.words} What you had changed there since went with it."
    )
    assert analyst.undo(undoing).words == discard.words
    assert analyst.workspace == edited


def test_the_same_file_reviewed_afresh_says_what_the_cohort_loses(analyst):
    analyst.label("size", "Tumour size")
    analyst.use()
    analyst.mean_exit(UPLOADED, "death", COMPETING)
    analyst.open_file("review", None)
    analyst.open_file("review", study("first")[0])
    assert analyst.workspace.review == analyst.used.data
    analyst.restart_review(analyst.files)
    analyst.set("event_value", ("relapse",))
    discard = analyst.use()
    assert "your competing events and some of what you said of the columns" in discard.words
    analyst.undo(discard)
    assert analyst.options["competing"] == ("death",)


def test_a_choice_that_outdates_others_names_them(analyst):
    analyst.edit(lambda draft: draft.confirmed(OUTCOME, True))
    discard = analyst.set("event_value", ("death",))
    assert discard.words == "These no longer apply, and were cleared: your confirmations."


def test_a_refused_change_leaves_all_as_it_was(analyst):
    before, closed = analyst.workspace, analyst.files
    for change, reason in (
        (lambda: analyst.mean_exit(UPLOADED, "relapse", CENSORING), "must be the event"),
        (lambda: analyst.choose(landmarks=(10**6,)), "horizon"),
        (lambda: analyst.use_model("scoring_model", File("a.haps", b"no")), "not a"),
        (lambda: analyst.change_files("review", closed, mapping=File("m", b"{")), "not a mapping"),
    ):
        with pytest.raises(HapsError, match=reason):
            change()
        assert analyst.workspace == before
    analyst.upload("second")
    with pytest.raises(HapsError, match=r"first\.csv was closed in another tab"):
        analyst.change_files("review", closed, labs=study("first")[1])


def test_a_recalibrated_model_outlives_its_file_and_its_cohort(analyst):
    analyst.choose(landmarks=(0.0,))
    analyst.open_file("scored", study("second", 400)[0])
    local = Recalibrated(Fitted(analyst.used, "haps"), analyst.workspace.scored)
    analyst.use_model("scoring_model", local)
    answer = saved(analyst, local).prognosis(PATIENT)
    assert answer["lower"][0] != saved(analyst).prognosis(PATIENT)["lower"][0]
    assert analyst.derived.evaluation(local, local.patients, silently).coverage(0.2).size
    analyst.open_file("scored", None)
    analyst.choose(covariates=("size",))
    assert analyst.workspace.scoring_model == local
    assert local.name == "the model of first.csv, recalibrated on second.csv"
    assert analyst.use_model("scoring_model", None).words == f"Closed {local.name}."
