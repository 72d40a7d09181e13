"""A registry with delayed entry and several kinds of exit, from the file to the figures."""

import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, check_cohort, read_cohort, simulate
from haps_core.base.formatting import Clock
from haps_core.cli import model_commands
from haps_core.cli.data_options import DataOptions
from haps_core.cli.model_options import ModelOptions
from haps_core.cohort.exit_causes import exit_words
from haps_core.patient.case import Case
from haps_core.patient.form import Form
from haps_core.patient.gaps import gap_notes
from haps_core.patient.interval import Range
from haps_core.patient.record import Record, Visit, read, record_of
from haps_core.presenting.figures.interval_bars import ranges_figure
from haps_core.presenting.model_text import outcome_words
from haps_core.presenting.reading_summary import cohort_words
from tests.helpers import allow_notes, likely
from tests.pages.drawing import page
from tests.storage.files import saved

pytestmark = allow_notes


@pytest.fixture(scope="module")
def registry():
    rng, n = np.random.default_rng(0), 400
    entry = rng.uniform(50, 62, n)
    return pd.DataFrame(
        {
            "marker": rng.normal(size=n),
            "age_entry": entry,
            "age_exit": entry + rng.exponential(6, n),
            "status": rng.choice(["relapse", "relapse", "died", "lost"], n),
        }
    )


def test_naming_the_entry_does_not_hide_the_exit(registry):
    reading = check_cohort(registry, event_value="relapse", entry="age_entry")
    assert reading.mapping.exit_time == "age_exit"


def test_a_guessed_entry_is_reported(registry):
    assert "Guessed entry 'age_entry'" in str(check_cohort(registry, event_value="relapse").report)


@pytest.mark.parametrize("values", [("relapse", "died", "lost"), (1, 2, 0)])
def test_event_causes_need_no_event_value(registry, values):
    coding = dict(zip(("relapse", "died", "lost"), values, strict=True))
    coded = registry.assign(status=registry["status"].map(coding))
    cohort = read_cohort(coded, event_causes=values[:2])
    assert (cohort.event == (registry["status"] != "lost")).all()


def test_a_diagnosis_before_entry_is_offered_as_the_origin(registry):
    days = (365 * (registry[["age_entry", "age_exit"]] - 50)).round()
    start = pd.Timestamp("2000-01-01") + pd.to_timedelta(registry.index, "D")
    dated = registry[["marker", "status"]].assign(
        diagnosis_date=start,
        entry_date=start + pd.to_timedelta(days.age_entry, "D"),
        last_date=start + pd.to_timedelta(days.age_exit + 1, "D"),
    )
    assert "origin" in check_cohort(dated, event_value="relapse").left_out["diagnosis_date"]
    assert read_cohort(dated, event_value="relapse", origin="diagnosis_date").enters_late


def test_part_of_a_year_ahead_is_not_rounded_away():
    words = likely(Clock("years", 80, "birth"), 62.5, 62.94, math.inf)
    assert words == "at least 5 more months"


def test_the_years_before_entry_are_no_follow_up(registry):
    words = cohort_words(read_cohort(registry, event_value="relapse"), Clock("years", 70))
    assert f"median of {(registry.age_exit - registry.age_entry).median():.0f} years" in words


def test_those_yet_to_enter_are_not_said_to_have_left(registry, tmp_path, capsys):
    registry.to_csv(file := tmp_path / "a.csv", index=False)
    model = Haps([56], population="followed").fit(read_cohort(file, event_value="relapse"))
    model.save(path := tmp_path / "a.haps")
    model_commands.predict(DataOptions(file), ModelOptions(), path)
    assert "had not yet entered" in capsys.readouterr().err


def test_a_competing_exit_is_not_leaving_the_study():
    clock = Clock("years", 10, event="relapse", competing="transplant or exit 2")
    said = [outcome_words(clock, 3, False, cause) for cause in ("transplant", "2", "moved")]
    assert said == ["Transplant at 3.0", "Exit 2 at 3.0", "Left the study (moved) at 3.0"]


@pytest.mark.parametrize(("tau", "least", "most"), [(3, 0, 0), (60, 55, 60)])
def test_a_time_axis_leaves_out_the_empty_years(tau, least, most):
    figure = ranges_figure(
        [("", tau, Range(tau + 2, math.inf), "red")], tau, 80, Clock("years", 80)
    )
    assert least <= figure.layout.xaxis.range[0] <= most


def test_a_copy_of_a_late_patient_has_their_history():
    cohort = simulate(n=300)
    entry = np.minimum(cohort.time / 2, np.median(cohort.time) / 4) * (np.arange(300) % 2)
    cohort, tau = cohort.from_entry(entry), float(np.median(cohort.time) / 2)
    model = Haps([tau], population="followed", history=True).fit(cohort)
    patient = cohort.take(np.flatnonzero((entry > 0) & cohort.is_at_risk(tau))[:1])
    form = replace(Form.of(model.fitted), entry=float(patient.entry[0]))
    copy = read(form, *record_of(form, model.fitted.admit(patient.known_at(tau))))
    actual, copied = (Case(model, each, "haps", 0.2) for each in (patient, copy.patient))
    curves = [each.prognosis(tau).curve.alive for each in (actual, copied)]
    assert curves[1] == pytest.approx(curves[0])
    forecaster = copied.landmark_model(tau).forecaster
    assert not list(gap_notes(model.fitted, forecaster, copy.patient, tau))


def test_what_moved_the_range_of_a_late_patient(registry):
    cohort = read_cohort(registry, event_value="relapse")
    patient = cohort.ids[(cohort.entry < 54) & (cohort.time > 61)].tolist()[0]
    app = page("patient", "What moved it", cohort, patient).run()
    assert not app.exception
    assert any(each.value.startswith("Since time") for each in app.markdown)


def test_a_typed_patient_s_history_starts_at_their_first_visit(registry):
    model = Haps([56, 60], population="followed").fit(read_cohort(registry, event_value="relapse"))
    loaded = Haps.load(io.BytesIO(saved(model)))
    record = Record(False, "", "59", {"marker": "1"}, (Visit("58"),))
    history = read(Form.of(loaded.fitted), record)
    assert history.patient.entry.tolist() == [58]
    assert loaded.fitted.clock.near(58.44) == "58.4"


@pytest.mark.parametrize(
    ("cause", "noun"),
    [
        ("Died", "death"),
        ("died of cancer", "death from cancer"),
        ("relapsed", "relapse"),
        ("2", "exit 2"),
    ],
)
def test_a_cause_reads_as_a_noun(cause, noun):
    assert exit_words([cause]) == noun


def test_a_model_with_no_covariates_ranks_no_one(registry):
    model = Haps([58], population="followed").fit(read_cohort(registry, event_value="relapse"))
    assert model.compare(["km", "cox"]).table["auc"].iloc[0] == pytest.approx(0.5)
