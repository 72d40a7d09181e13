from dataclasses import replace

import numpy as np

from haps_core import Haps
from haps_core.base.text import Clock
from haps_core.cohort.provenance import Provenance
from haps_core.diagnostics.verdict import verdict
from haps_core.notes.note import note
from haps_core.patient.case import Case
from haps_core.presenting.as_read import cohort_words, median_follow_up
from haps_core.presenting.documents.report import analysis_report
from haps_core.presenting.documents.summary import patient_summary
from tests.helpers import allow_notes, outcomes_cohort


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
    evaluation, case = model.held_out(), Case(model, cohort.subset([242]), "haps", 0.2, 242)
    summary = patient_summary(case, 3, verdict(evaluation, 0.2, clock), clock, "")
    report = analysis_report(model.fitted, evaluation, 3, 0.2, "haps", clock, "", "")
    for document in (summary, report):
        assert [document.count(name) for name in names] == [1] * len(names)
