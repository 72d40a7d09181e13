from dataclasses import replace

import numpy as np
import pytest

from haps_core import Haps
from haps_core.base.formatting import Clock
from haps_core.censoring.horizon import auto_horizon
from haps_core.cohort.provenance import Provenance
from haps_core.notes.note import note
from haps_core.presenting.answer import Answer
from haps_core.presenting.documents.analysis_report import analysis_report
from haps_core.presenting.documents.patient_summary import patient_summary
from haps_core.presenting.reading_summary import cohort_words, horizon_words, median_follow_up
from tests.helpers import allow_notes, outcomes_cohort
from tests.patient.cases import study_case


def test_early_events_do_not_shorten_the_median_follow_up():
    cohort = outcomes_cohort(np.arange(1.0, 8), np.array([1, 1, 1, 1, 0, 0, 0]))
    assert median_follow_up(cohort) == 6
    assert "median follow-up of 6.0 years" in cohort_words(cohort, Clock("years", 7))


def test_no_median_is_given_without_censoring():
    cohort = outcomes_cohort(np.arange(1.0, 8), 1)
    assert "up to 7.0 years" in cohort_words(cohort, Clock("years", 7))


@allow_notes
def test_the_documents_name_every_doubt_once(pbcseq):
    names = [f"column_{k:02}" for k in range(12)]
    doubts = tuple(note("possible_leak", column=name, reason="it follows exit") for name in names)
    cohort, clock = replace(pbcseq, provenance=Provenance(doubts=doubts)), Clock("years", 12)
    model = Haps([3], folds=2).fit(cohort)
    evaluation, case = model.held_out(), study_case(model, cohort, 242)
    found = case.prognosis(3)
    summary = patient_summary(case, Answer(found, clock))
    report = analysis_report(model.fitted, evaluation, 3, 0.2, "haps", clock, "", "")
    for document in (summary, report):
        assert [document.count(name) for name in names] == [1] * len(names)


@pytest.mark.parametrize(
    ("time", "event", "words"),
    [
        # One of 1,000 is censored a day, so 199 are left after day 801, and 200 were at risk on it.
        (
            np.arange(1.0, 1001),
            np.arange(1000) == 999,
            "800 days. After it the chance of still being followed (not censored) falls to 19.9%, "
            "and a fifth is needed, although 200 patients are still at risk.",
        ),
        (
            np.arange(1.0, 101),
            1,
            "81 days. After it only 19 patients are still at risk, and 20 are needed.",
        ),
        (
            np.minimum(np.arange(1.0, 101), 60),
            np.arange(100) < 59,
            "60 days, where follow-up ends.",
        ),
        (
            np.append(np.minimum(np.arange(1.0, 100), 60), 70),
            np.arange(100) < 59,
            "a fifth is needed; also, only 1 patient is still at risk, and 20 are needed.",
        ),
    ],
)
def test_the_horizon_is_given_the_reason_that_binds(time, event, words):
    cohort = outcomes_cohort(time, np.asarray(event, int) + np.zeros(len(time), int))
    assert horizon_words(cohort, Clock("days", auto_horizon(cohort))).endswith(words)
