"""A model without its patients: any τ, its card, and another hospital."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from haps_core import Forest, Haps, HapsError, simulate
from haps_core.cohort.time_spans import spans_ahead
from haps_core.diagnostics.card_facts import card_verdict
from haps_core.diagnostics.verdict import CARE, verdict
from haps_core.patient.case import Case
from tests.helpers import ROOT, allow_notes, outcomes_cohort
from tests.storage.files import saved

pytestmark = allow_notes
RELEASED = ROOT / "tests" / "released" / "0.1.0"
MAN = {"age": 60, "sex": 1, "rx": "Obs", "node4": 0}


def reloaded(model):
    return Haps.load(io.BytesIO(saved(model)))


def coverage(model, test):
    rows = model.predict(test, 0.2).merge(test.outcomes)
    return rows["time"].between(rows["lower"], rows["upper"]).groupby(rows["tau"]).mean()


@pytest.mark.parametrize(
    "model",
    [
        Haps(
            [0, 2], ["haps", "haps-dr", "haps-a", "trunc", "lm"], history=True, xi="linear", folds=2
        ),
        Haps([0, 2], predictor="auto", calibrate_by="risk", folds=2),
        Haps([0, 2], predictor=Forest(10), sets="shortest", calibrate_by="edema", folds=2),
        Haps.published([0, 2]),
    ],
    ids=["cox", "auto", "forest", "published"],
)
def test_between_landmarks_it_joins_up_and_uses_no_later_visit(model, pbcseq):
    loaded, alive = reloaded(model.fit(pbcseq)), pbcseq.at_risk(2.5)
    stored = model.predict(alive).query("tau == 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(loaded.at(2).predict(alive), stored, check_exact=True)
    assert (loaded.at(2 - 1e-7).predict(alive)["lower"] - stored["lower"]).abs().median() < 0.05
    between = loaded.at([0.4, 1.3])
    later = replace(alive, values=alive.values + (alive.start > 1.3)[:, None] * 0.1)
    pd.testing.assert_frame_equal(between.predict(later), between.predict(alive))
    pd.testing.assert_frame_equal(reloaded(between).predict(alive), between.predict(alive))
    assert (between.predict(alive).query("tau == 1.3 and method == 'haps'")["lower"] >= 1.3).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["aft", "cox", "ddh", "km", "rsf", "xgb"])
def test_format_1_answers_between_its_landmarks_and_says_that_it_is_unchecked(name, pbcseq, colon):
    model = Haps.load(RELEASED / f"{name}.haps").at(1.3, methods="haps")
    cohort = colon if name in ("cox", "rsf", "xgb") else pbcseq
    rows = model.predict(cohort.take(slice(30)), 0.2)
    assert rows["note"].str.contains("too far apart").all()
    assert (rows["lower"] >= 1.3).all()
    assert (rows["lower"] > 1.3).mean() > 0.9
    assert card_verdict(model.fitted, 1.3, "haps", 0.2).level == CARE


def test_a_tau_outside_the_span_is_refused(pbcseq):
    model = reloaded(Haps([1, 2]).fit(pbcseq))
    for tau in (0.9, 2.1):
        with pytest.raises(HapsError, match="span, 1 to 2"):
            model.at(tau)
    with pytest.raises(HapsError, match="not lm"):
        model.at(1.5, methods="lm")


def test_a_relapse_since_the_last_landmark_counts_at_once(colon):
    model = Haps([0, 3]).fit(colon)
    visits = pd.DataFrame([MAN, MAN]).assign(start=[0, 0.3], recurrence=[0, 1])
    for tau in (0.35, 1.3):
        found, refitted = (
            m.at(tau).survival(visits, 3)["survival"][0] for m in (reloaded(model), model)
        )
        assert found == pytest.approx(refitted, abs=0.15)
        assert found < 0.35


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dgm1", "markers"])
def test_ranges_between_landmarks_cover(name):
    test = simulate(name, 3000, 99, censored=False)
    models = (reloaded(Haps([0, 2, 4, 6]).fit(simulate(name, 1000, seed))) for seed in range(8))
    found = np.mean([coverage(m.at([0.5, 1.3, 2.7, 3.2, 3.7, 5.5]), test) for m in models], axis=0)
    assert 0.785 < found.min() <= found.max() < 0.85


def test_the_card_holds_the_held_out_verdicts(pbcseq):
    model = Haps([0, 3, 7]).fit(pbcseq).describe(title="Liver  disease", origin="diagnosis")
    fitted = reloaded(model).fitted
    card = fitted.card
    assert (card.title, card.event, fitted.clock.origin) == ("Liver disease", "death", "diagnosis")
    assert (card.study.patients, card.study.events, "age" in card.study.changing) == (
        312,
        140,
        False,
    )
    for tau in (3, 7):
        live = verdict(model.held_out().only(tau), 0.2, fitted.clock)
        kept = card_verdict(fitted, tau, "haps", 0.2)
        assert (kept.reasons, kept.row["coverage"]) == (live.reasons, live.row["coverage"])
    assert card_verdict(fitted, 3.5, "haps", 0.2).level == kept.level == CARE
    assert [check.span for check in card.chances if check.tau == 3] == [1, 3, 5]
    with pytest.raises(HapsError, match="title is 3"):
        model.describe(title=3)


@pytest.mark.parametrize(
    ("tau", "end", "unit", "words"),
    [
        (3, 12, "years", ["1 year", "3 years", "5 years"]),
        (3, 7.4, "years", ["1 year", "2 years", "3 years"]),
        (0, 700, "days", ["3 months", "6 months", "1 year"]),
        (0, 10, "", ["1 time units", "3 time units", "5 time units"]),
    ],
)
def test_spans_suit_the_study_and_stop_at_the_horizon(tau, end, unit, words):
    assert [span.words for span in spans_ahead(tau, end, unit)] == words


def test_chances_tell_apart_patients_with_one_range_and_agree_with_it(colon):
    model = reloaded(Haps([3], predictor="auto", calibrate_by="risk").fit(colon))
    at_horizon = set()
    for k in colon.at_risk(3).ids[:60]:
        case = Case(model, colon.subset([k]).known_at(3), "haps", 0.2)
        answer = case.prognosis(3)
        given, chances = answer.range, answer.chances
        library = model.survival(case.patient, [3 + each.span.length for each in chances])
        for chance, estimate in zip(chances, library["survival"], strict=True):
            assert chance.adjusted or chance.alive == pytest.approx(estimate)
            assert 3 + chance.span.length >= given.lower or chance.alive >= 0.8
        at_horizon |= {round(chances[-1].alive, 2)} if given.lower == model.horizon_ else set()
    assert len(at_horizon) > 3


def hospital(n, seed, hazard=1, follow_up=np.inf):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    time = 6 * (rng.exponential(size=n) / hazard / np.exp(0.8 * x)) ** (1 / 1.3)
    end = rng.uniform(0.2, 1, n) * follow_up
    return outcomes_cohort(np.minimum(time, end), time < end, x=x)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"predictor": "auto", "calibrate_by": "risk"}])
def test_recalibration_restores_coverage_when_the_hazard_is_doubled(options):
    model = reloaded(Haps([0, 2], **options).fit(hospital(1500, 0, follow_up=14)))
    test = hospital(10_000, 1, hazard=2)
    assert coverage(model, test).max() < 0.76
    others = [model.recalibrate(hospital(1000, seed, 2, follow_up=9)) for seed in range(2, 10)]
    assert np.mean([coverage(m, test) for m in others], axis=0) == pytest.approx(0.8, abs=0.02)
    other = reloaded(others[0])
    assert other.horizon_ < 9 < model.horizon_
    assert (other.fitted.card.study.patients, other.fitted.card.recalibrated_on.patients) == (
        1500,
        1000,
    )
    pd.testing.assert_frame_equal(*(m.at(1.1).predict(test) for m in (other, others[0])))
    pd.testing.assert_frame_equal(*(m.survival({"x": 1}, [3, 5]) for m in (other, model)))


def test_the_figure_after_recalibration_is_held_out():
    cohort = hospital(300, 2, 2, follow_up=9)
    other = Haps([0]).fit(hospital(500, 0, follow_up=14)).recalibrate(cohort)
    counts = [fold.landmark_models[0].curve.count for fold in other.held_out().folds]
    assert sum(counts) == 4 * other.calibration()["patients"][0]


def test_too_few_patients_are_refused_and_late_landmarks_dropped():
    model = Haps([0, 6]).fit(hospital(500, 0, follow_up=14))
    with pytest.raises(HapsError, match="Too few patients to recalibrate"):
        model.recalibrate(hospital(25, 1, follow_up=9))
    other = model.recalibrate(hospital(300, 1, follow_up=5))
    assert other.settings.landmarks == (0,)
    assert any("the model ends there" in each for each in other.notes_)
