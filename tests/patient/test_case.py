from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haps_core import Haps, check_cohort, load_example
from haps_core.base.formatting import Clock
from haps_core.patient.case import Case
from haps_core.presenting.answer import Answer
from tests.helpers import SAMPLES, allow_notes
from tests.patient.cases import study_case

pytestmark = allow_notes
YEARS = Clock("years", 12)


@cache
def fitted(name, sets="auto", published=False):
    cohort = load_example(name)
    return cohort, (Haps.published if published else Haps)([0, 2, 3], sets=sets).fit(cohort)


def case_of(cohort, model, patient, alpha=0.2):
    return Case(model, cohort.subset([patient]), "haps", alpha, patient)


@pytest.mark.parametrize("published", [False, True])
def test_a_cohort_patient_gets_their_held_out_ranges_even_in_an_empty_what_if(published):
    cohort, model = fitted("pbcseq", published=published)
    case, expected = case_of(cohort, model, 242), model.held_out().intervals(0.2, [242])
    found = [[each.lower, each.upper] for each in case.ranges(model.settings.landmarks).values()]
    assert found == expected[["lower", "upper"]].to_numpy().tolist()
    unchanged = case.patient.known_at(3)
    assert replace(case, patient=unchanged).range(3) == case.range(3)


def test_the_recurrence_is_what_moved_it():
    cohort, model = fitted("colon")
    case = case_of(cohort, model, 1)
    waited, changes = case.moves(2, 3)
    ((j, moved),) = changes.items()
    assert cohort.names[j] == "recurrence"
    assert moved == case.range(3)
    assert moved.lower < waited.lower - 3


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.sampled_from(["colon", "pbcseq"]),
    st.sampled_from(["auto", "equal", "lower", "upper", "shortest"]),
    st.sampled_from([0, 3]),
    st.sampled_from([0.02, 0.1, 0.15, 0.2, 0.25, 0.5]),
    st.integers(0, 240),
)
def test_the_curve_agrees_with_every_kind_of_range(name, sets, tau, alpha, place):
    cohort, model = fitted(name, sets)
    case = case_of(cohort, model, cohort.at_risk(tau).ids[place], alpha)
    found = case.prognosis(tau)
    curve = found.curve
    assert (curve.times[0], curve.times[-1]) == (tau, model.horizon_)
    assert curve.alive[0] == 1
    assert (np.diff(curve.alive) <= 1e-12).all()
    assert (curve.alive[curve.times < found.range.lower] >= 1 - alpha).all()
    assert (curve.alive[curve.times >= found.range.upper] <= alpha).all()


def test_the_sentence_promises_no_more_than_the_verdict():
    cohort, model = fitted("pbcseq", published=True)
    answer = Answer(study_case(model, cohort, 242).prognosis(3), YEARS)
    assert answer.spoken == "No answer can be given for this patient."
    assert (answer.level, answer.trust, answer.chances) == ("Not supported", "", ())
    assert "cannot cover 80%" in answer.warnings[0]


def test_a_patient_in_a_poorly_covered_quarter_is_told():
    cohort = check_cohort(SAMPLES / "mgus2.csv").cohort
    model = Haps([0]).fit(cohort)
    young, old = (cohort.ids[pick(cohort.landmark(0)["age"])] for pick in (np.argmin, np.argmax))
    told = [study_case(model, cohort, each).prognosis(0).notes for each in (young, old)]
    assert ["held only" in " ".join(map(str, notes)) for notes in told] == [True, False]
