from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haps_core import Haps, check_cohort, load_example, simulate
from haps_core.base.text import Clock
from haps_core.diagnostics.verdict import verdict
from haps_core.patient.case import Case
from haps_core.presenting.words import answer_words, bound_words
from tests.helpers import SAMPLES, allow_notes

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
    found = [[each.lower, each.upper] for each in case.ranges().values()]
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


@settings(max_examples=300)
@given(
    st.sampled_from(["colon", "pbcseq"]),
    st.sampled_from(["auto", "equal", "lower", "upper", "shortest"]),
    st.booleans(),
    st.sampled_from([0, 3]),
    st.sampled_from([0.02, 0.1, 0.15, 0.2, 0.25, 0.5]),
    st.integers(0, 240),
)
def test_the_views_never_contradict_each_other(name, sets, published, tau, alpha, place):
    cohort, model = fitted(name, sets, published)
    found = case_of(cohort, model, cohort.at_risk(tau).ids[place], alpha).outlook(tau)
    q = {p: time for p, time in found.percentiles.items() if not np.isnan(time)}
    lower, upper = found.range.lower, found.range.upper

    def outliving(time):
        return found.alive_at(np.nextafter(time, np.inf)) if time < found.end else 0

    assert list(q.values()) == sorted(q.values())
    assert found.survival[0] == 1
    assert (np.diff(found.survival) <= 0).all()
    assert found.alive_at(lower) - outliving(upper) >= 1 - alpha - 1e-9
    for p, time in q.items():
        assert found.alive_at(time) >= 1 - p - 1e-9 if p < 0.5 else outliving(time) <= 1 - p + 1e-9
    if sets == "auto" and np.isinf(upper) and 0.9 in q and found.survival[-1] > 0.11:
        assert np.isinf(q[0.9])


def test_asking_for_more_coverage_leaves_the_percentiles_alone():
    cohort, model = fitted("pbcseq")
    usual, extreme = (case_of(cohort, model, 242, alpha).outlook(3) for alpha in (0.1, 0.01))
    assert np.isinf(extreme.range.upper)
    assert extreme.percentiles == usual.percentiles


def test_the_sentence_promises_no_more_than_the_verdict():
    cohort, model = fitted("pbcseq", published=True)
    found = verdict(model.held_out().only(3), 0.2, YEARS)
    words = answer_words(case_of(cohort, model, 242).prognosis(3, found), YEARS, "alive")
    assert "do not support it" in words
    assert "80 in 100" not in words


def test_a_patient_in_a_poorly_covered_quarter_is_told():
    cohort = check_cohort(SAMPLES / "mgus2.csv").cohort
    model = Haps([0]).fit(cohort)
    found = verdict(model.held_out(), 0.2, YEARS)
    young, old = (cohort.ids[pick(cohort.landmark(0)["age"])] for pick in (np.argmin, np.argmax))
    told = [case_of(cohort, model, each).prognosis(0, found).notes for each in (young, old)]
    assert ["held only" in " ".join(map(str, notes)) for notes in told] == [True, False]


def test_each_percentile_holds_as_a_one_sided_bound():
    model, test = (
        Haps([6]).fit(simulate(n=5000)),
        simulate(n=900, seed=1, censored=False).at_risk(6),
    )
    bounds = [
        Case(model, test.take([k]), "haps", 0.2).outlook(6).percentiles for k in range(len(test))
    ]
    for p in (0.1, 0.25, 0.75, 0.9):
        before = np.mean(test.time < [each[p] for each in bounds])
        assert before == pytest.approx(p, abs=3.5 * np.sqrt(p * (1 - p) / len(test)))


def test_past_the_horizon_there_is_no_number():
    clock = Clock("years", 7.41)
    assert bound_words(clock, np.inf, False, 7.41, 0) == "beyond year 7.4"
    assert bound_words(clock, 7.41, True, 7.41, 3) == "beyond 4.4 more years"
    assert bound_words(clock, 5.01, False, 7.41, 3) == "2.1 more years"
