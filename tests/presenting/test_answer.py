"""The words for a prognosis: cases solved on paper, and a sweep for contradictions."""

import html
import io
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, load_example
from haps_core.base.formatting import DAYS_IN, Clock
from haps_core.cohort.examples import EXAMPLES
from haps_core.cohort.time_spans import Span
from haps_core.diagnostics.verdict import Verdict
from haps_core.notes.note import note
from haps_core.patient.chances import Chance
from haps_core.patient.interval import Range
from haps_core.patient.prognosis import Prognosis
from haps_core.presenting.answer import Answer, page_title, range_words
from haps_core.presenting.documents.patient_summary import patient_summary
from tests.helpers import allow_notes
from tests.patient.cases import study_case
from tests.storage.files import saved

pytestmark = allow_notes
YEARS = Clock("years", 12)
MET = note("coverage_met", target=0.8, coverage=0.83, low=0.75, high=0.9)
CHANCES = tuple(Chance(Span(n, f"{n} years"), p, False) for n, p in ((2, 0.404), (3, 0.2)))
BY_HAND = Prognosis(
    3, 0.2, Verdict((MET,), pd.Series({"tau": 3})), (), Range(3.27, 6.71), 4.55, CHANCES, end=12
)
TAUS = {"pbcseq": (0, 2.5, 7), "colon": (0, 1.3, 3), "mgus2": (0, 6, 14)}


def test_an_answer_reads_from_now_and_rounds_outwards():
    answer = Answer(replace(BY_HAND, without=("transplant",)), YEARS)
    assert answer.spoken == (
        "Likely to live 3 months to 3.8 more years. Half of such patients live longer than 18 "
        "months. Of 100 such patients, about 40 are alive after 2 years and 20 after 3 years. "
        "All of this assumes no transplant."
    )
    assert "right for 80 in 100 such patients. When tested, it was for 83." in answer.trust


@pytest.mark.parametrize(
    ("clock", "lower", "upper", "words"),
    [
        (YEARS, 3.04, 3.2, "2 to 11 more weeks"),
        (YEARS, 3.003, 5.001, "1 day to 2.1 more years"),
        (YEARS, 13, math.inf, "at least 10 more years"),
        (YEARS, 1.5, 3.5, "less than 6 more months"),
        (YEARS, 3.001, math.inf, "cannot be narrowed"),
        (YEARS, 1, 2, "already outlived"),
        (Clock("days", 900), 48, 400, "6 weeks to 14 more months"),
        (Clock("hours", 200), 9.5, 60, "6 hours to 3 more days"),
        (Clock("", 10), 3.456, 15.21, "0.45 to 13 more time units"),
        (Clock("years", 12, event="relapse"), 3.5, 7, "in 6 months to 4 years"),
        (Clock("years", 12, event="relapse"), 8.25, math.inf, "not within 5.2 years"),
    ],
)
def test_a_range_in_the_unit_that_suits_it(clock, lower, upper, words):
    assert range_words(clock, 3, Range(lower, upper)) == words


def test_the_widest_range_gives_way_to_the_chances_but_a_failed_check_to_nothing():
    widest = Range(3, math.inf, (note("only_widest", alpha=0.2),))
    answer = Answer(replace(BY_HAND, range=widest), YEARS)
    assert answer.headline == "About 40 in 100 such patients are alive after 2 years."
    assert answer.trust.startswith("No range can be given")
    short = note("coverage_short", target=0.8, coverage=0.6, low=0.5, high=0.7)
    answer = Answer(replace(BY_HAND, cohort=Verdict((short,), pd.Series())), YEARS)
    assert not re.search(r"\d", answer.spoken)
    assert answer.warnings == ["When tested, such ranges were right for only 60 in 100 patients."]


@cache
def fitted(name):
    cohort = load_example(name)
    model = Haps.recommended(TAUS[name], competing=EXAMPLES[name].competing).fit(cohort)
    return cohort, model, model.held_out()


def answered(name, patient, tau, alpha, asked=()):
    cohort, model, _ = fitted(name)
    case = study_case(model, cohort, patient, alpha)
    return case, Answer(case.prognosis(tau, asked), model.fitted.clock)


@pytest.mark.slow
def test_where_death_comes_first_the_chances_lead():
    _, answer = answered("mgus2", 1, 0, 0.2)
    assert re.fullmatch(r"Within 10 years, about \d in 100 .* and 8\d die first\.", answer.headline)
    assert "not a promise of survival" in answer.spoken
    assert page_title(answer.clock).startswith("Progression")


def test_a_range_that_says_little_does_not_lead():
    _, answer = answered("colon", 1, 3, 0.1)
    assert re.fullmatch(r"About \d+ in 100 such patients are alive after .*", answer.headline)
    assert not answer.assumptions


def test_the_chances_times_suit_the_patient_and_another_can_be_asked_for():
    asked = Span(1.5, "18 months"), Span(20, "20 years")
    well, dying = (answered("pbcseq", each, 0, 0.2, asked)[1] for each in (19, 1))
    assert well.chances[-1].span.length == 5 > dying.chances[-1].span.length
    assert dying.chances[-1].alive >= 0.1
    assert "after 18 months. The study cannot see 20 years ahead, but only 11.9" in well.asked_words


def test_a_saved_model_still_says_what_it_assumes():
    cohort = load_example("pbcseq")
    for competing, said in (((), True), ("transplant", False)):
        model = Haps.load(io.BytesIO(saved(Haps(competing=competing).fit(cohort))))
        row = model.prognosis(cohort.subset([4]), at=0).iloc[0]
        assert ("assumes no transplant" in row["answer"]) == said


TIME = r"([\d.]+) (?:more )?(day|week|month|year)s?"
COUNT = r"(?:about |at least |at most )?(\d+)"


def years(number, unit):
    return float(number) * DAYS_IN[f"{unit}s"] / DAYS_IN["years"]


def heard(text):
    """From the words alone: the range, the median's bounds, and the share without the event by
    time."""
    lower, upper, median = 0, math.inf, (0, math.inf)
    if found := re.search(rf"(?:to live at least|unlikely within) {TIME}", text):
        lower = years(*found.groups())
    elif found := re.search(rf"(?:to live less than|is likely within) {TIME}", text):
        upper = years(*found.groups())
    elif found := re.search(rf"(?:to live|likely in) ([\d.]+)(?: (\w+?)s?)? to {TIME}", text):
        lower, upper = years(found[1], found[2] or found[4]), years(found[3], found[4])
    if found := re.search(rf"Half of .*? (longer than|within) {TIME}", text):
        time = years(found[2], found[3])
        median = (time, math.inf) if found[1] == "longer than" else (0, time)
    alive = re.findall(rf"{COUNT}(?: in 100 such patients)?(?: are alive)? after {TIME}", text)
    events = re.findall(rf"{COUNT} in 100 within {TIME}", text)
    events += [(n, *time) for *time, n in re.findall(rf"Within {TIME}, {COUNT}", text)]
    spared = [(years(*time), int(n)) for n, *time in alive]
    spared += [(years(*time), 100 - int(n)) for n, *time in events]
    return lower, upper, median, sorted(set(spared))


@pytest.mark.slow
@pytest.mark.parametrize("name", TAUS)
def test_headline_median_chances_curve_and_printout_never_contradict_each_other(name):
    cohort, rng, with_figures = fitted(name)[0], np.random.default_rng(0), 0
    for tau in TAUS[name]:
        for alpha in (0.5, 0.2, 0.1, 0.02):
            for patient in rng.choice(cohort.at_risk(tau).ids, 15, replace=False):
                case, answer = answered(name, patient, tau, alpha)
                found, text = answer.prognosis, answer.spoken
                printed = html.unescape(re.sub("<[^>]+>", "", patient_summary(case, answer)))
                parts = [answer.headline, *answer.details, *answer.assumptions, answer.trust]
                assert all(each in printed for each in [*parts, *answer.warnings, *answer.remarks])
                assert not re.search(r"\b(inf|nan|0 (days|more))\b|0\.0\b|-\d|τ", text), text
                if not answer.has_figures:
                    continue
                with_figures += 1
                lower, upper, median, spared = heard(text)
                if given := found.supported:
                    assert 0.5 * (given.lower - tau) - 1 / 365 <= lower <= given.lower - tau + 1e-8
                    assert given.upper - tau - 1e-8 <= upper <= 1.5 * (given.upper - tau) + 1 / 365
                assert lower <= median[1], text
                assert median[0] <= upper, text
                assert median[0] == 0 or lower <= median[0], text
                assert len(spared) == 3, text
                assert [n for _, n in spared] == sorted((n for _, n in spared), reverse=True)
                curve = found.curve
                for time, count in spared:
                    assert time >= lower or count >= round(100 * (1 - alpha)), text
                    assert time < upper or count <= round(100 * alpha), text
                    assert time >= median[0] or count >= 50, text
                    assert time < median[1] or count <= 50, text
                    drawn = np.interp(tau + time, curve.times, curve.alive)
                    assert abs(100 * drawn - count) <= 1 + answer.clock.competing.count("death")
    assert with_figures > 120
