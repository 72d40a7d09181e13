"""No use of a model changes it: not its file, its notes or any later result."""

import gc
import io
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, Cox, Haps, HapsWarning, load_example, simulate
from haps_core.base.work_cache import SPARE_SHELVES
from haps_core.conformal.forecast import Forecaster
from haps_core.estimator import model_value
from haps_core.fitting.fold_models import FoldModels
from haps_core.notes.note import note
from tests.helpers import allow_notes

PBCSEQ, COLON = load_example("pbcseq"), load_example("colon").subset(range(1, 400))
MODELS = {
    "cross-fitted": (COLON, lambda: Haps([0, 2], folds=2, calibrate_by="rx")),
    "single split": (COLON, lambda: Haps([1, 2], ["haps", "haps-a"], folds=1, xi="linear")),
    "recommended": (PBCSEQ, lambda: Haps.recommended([1, 2], folds=2)),
}


def fresh(name):
    cohort, make = MODELS[name]
    return make().fit(cohort), cohort


def saved(model, **options):
    model.save(file := io.BytesIO(), **options)
    return file.getvalue()


def told(model):
    return model.notes_, model.calibration_curves().to_json(double_precision=15)


def exact(table):
    return table.to_csv()


def held_out(model):
    evaluation = model.held_out()
    return exact(evaluation.intervals(0.2)), evaluation.notes


def recalibrated(model, cohort):
    local = model.recalibrate(cohort)
    return told(local.at(1.5)), saved(local)


def few(cohort):
    return cohort.take(slice(6))


WORDS = {"event": "relapse", "origin": "surgery"}
USES = {
    "notes": lambda model, _: told(model),
    "predict": lambda model, cohort: exact(model.predict(few(cohort), 0.2)),
    "strict level": lambda model, cohort: exact(model.predict(few(cohort), 0.001)),
    "prognosis": lambda model, cohort: exact(model.prognosis(few(cohort), at=1.5)),
    "held out": lambda model, _: held_out(model),
    "card": lambda model, _: repr(model.card().to_dict()),
    "file": lambda model, _: saved(model),
    "shared file": lambda model, _: saved(model, for_sharing=True),
    "reworded file": lambda model, _: saved(model._worded(**WORDS, title="T")),
    "at": lambda model, _: told(model.at([0, 1.3, 5.5])),
    "at, held out": lambda model, _: held_out(model.at(1.3)),
    "baselines": lambda model, _: told(model.at(2, methods=["ipcw", "lm"], sets="lower")),
    "plot": lambda model, _: model.plot(2, tau=1.7).to_json(),
    "compare": lambda model, _: model.compare(["cox", "km"], 0.2).notes,
    "recalibrate": recalibrated,
    "keep": lambda model, _: model.keep([]),
}


@pytest.fixture(scope="module", params=MODELS)
def first_uses(request):
    """A model's name, and what each use gives when it is the first that is made of the model."""
    model, cohort = fresh(request.param)
    unused = pickle.dumps(model)
    return request.param, {name: use(pickle.loads(unused), cohort) for name, use in USES.items()}


@allow_notes
@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_result_depends_on_what_was_asked_before(first_uses, seed):
    name, expected = first_uses
    model, cohort = fresh(name)
    for use in [*np.random.default_rng(seed).permutation(list(USES)), "notes", "card", "file"]:
        assert USES[use](model, cohort) == expected[use], use


@allow_notes
@pytest.mark.slow
def test_threads_share_one_model_uncopied(first_uses):
    name, expected = first_uses
    model, cohort = fresh(name)
    uses = np.random.default_rng(0).permutation([*USES, "file", "prognosis", "at, held out"])
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda use: USES[use](model, cohort), uses))
    for use, result in zip(uses, results, strict=True):
        assert result == expected[use], use


def test_a_predictions_warning_stays_with_that_prediction(pbcseq):
    model = Haps([5], folds=2).fit(pbcseq)
    before = saved(model)
    with pytest.warns(HapsWarning, match="too few calibration patients"):
        assert "too few" in model.predict(pbcseq.subset([2]), alpha=0.002)["note"][0]
    assert model.notes_ == []
    assert saved(model) == before


def test_a_model_that_reaches_no_usual_level_says_so_when_it_is_fitted(pbcseq):
    with pytest.warns(HapsWarning, match="no set reaches 80%"):
        model = Haps.published([0], "haps-a", xi="linear").fit(pbcseq)
    assert "no set reaches 80%" in model.notes_[-1]


@allow_notes
def test_a_fallback_of_a_held_out_fit_belongs_to_the_evaluation():
    class FewNoted:
        """Cox regression, with a note on fewer patients than the model itself trains on."""

        def fit(self, data, seed):
            notes = (note("no_events"),) if len(data.x) < 150 else ()
            return replace(Cox().fit(data), notes=notes)

    model = Haps([0], predictor=FewNoted(), folds=1).fit(simulate(n=300))
    before = model.notes_
    for _ in range(2):
        with pytest.warns(HapsWarning, match="in a held-out fit"):
            assert any("in a held-out fit" in each for each in model.held_out().notes)
    assert model.notes_ == before


class Stop(BaseException):
    """What Streamlit raises inside a progress function."""


@allow_notes
@pytest.mark.parametrize(
    "use",
    [
        lambda model, progress: told(model.at([0.5, 1.5], progress=progress)),
        lambda model, progress: exact(model.held_out(progress=progress).intervals()),
        lambda model, progress: saved(model, for_sharing=True, progress=progress),
        lambda model, progress: told(model.fit(COLON.take(slice(300)), progress=progress)),
    ],
    ids=["at", "held_out", "save", "fit"],
)
def test_an_interrupted_call_leaves_nothing_half_done(use):
    model, steps = fresh("cross-fitted")[0], count()
    before = told(model)

    def stop_at_the_second_step(*_):
        if next(steps):
            raise Stop

    with pytest.raises(Stop):
        use(model, stop_at_the_second_step)
    assert told(model) == before
    assert use(model, None) == use(fresh("cross-fitted")[0], None)


def test_nobody_waits_for_another_callers_progress_function(pbcseq):
    model, paused, resume = Haps([0, 3], folds=2).fit(pbcseq), threading.Event(), threading.Event()

    def pause(*_):
        paused.set()
        if not resume.wait(60):
            raise Stop

    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(saved, model, progress=pause)
        assert paused.wait(60)
        content = saved(model)
        resume.set()
    assert slow.result() == content


def test_memory_stays_bounded_however_many_times_are_asked_for():
    def forecasters():
        gc.collect()
        return sum(type(each) is Forecaster for each in gc.get_objects())

    before, model = forecasters(), Haps([0], folds=2).fit(simulate(n=300))
    for tau in np.linspace(0.1, 3, 3 * SPARE_SHELVES):
        model.at([0, tau]).held_out()
    assert forecasters() - before <= 3 * (1 + SPARE_SHELVES)


def test_a_models_own_landmarks_are_never_fitted_twice(monkeypatch):
    model = Haps(np.linspace(0, 3, 2 * SPARE_SHELVES), folds=2).fit(simulate(n=300))
    for tau in np.linspace(3.1, 4, SPARE_SHELVES):
        model.at(tau)
    monkeypatch.setattr(FoldModels, "_fit_prediction", pytest.fail)
    model.held_out()


@allow_notes
@pytest.mark.parametrize("for_sharing", [False, True])
def test_a_reworded_model_is_that_of_the_reworded_cohort_with_no_work_redone(
    for_sharing, monkeypatch
):
    def fitted(cohort):
        return Haps([0, 4], folds=2, calibrate_by="rx").fit(cohort)

    cohort = COLON.take(slice(150))
    named = replace(cohort.provenance, texts=cohort.provenance.texts | WORDS)
    model, direct = fitted(cohort), fitted(replace(cohort, provenance=named)).describe(title="Mine")
    before, expected = (saved(each, for_sharing=for_sharing) for each in (model, direct))
    for work in ("with_checks", "shared_copy"):
        monkeypatch.setattr(model_value, work, pytest.fail)
    monkeypatch.setattr(FoldModels, "_fit_prediction", pytest.fail)
    worded = model._worded(**WORDS, title="Mine")
    assert saved(worded._export(for_sharing=for_sharing)) == expected
    assert worded.at(4).notes_ == direct.at(4).notes_
    assert saved(model, for_sharing=for_sharing) == before


@allow_notes
def test_describing_or_refitting_a_model_leaves_those_derived_from_it(pbcseq):
    model = Haps([0, 3], folds=2).fit(pbcseq)
    derived = [model.at(3), model._export(), model._worded()]
    before = list(map(saved, derived))
    assert model.describe(title="Other").fit(pbcseq.take(slice(250))) is model
    assert list(map(saved, derived)) == before


def test_the_former_names_work(pbcseq):
    model = Haps([0, 3], folds=2).fit(pbcseq)
    assert model.checked.card.ranges
    assert saved(model.portable(None, for_sharing=True)) == saved(model, for_sharing=True)
    assert model.landmark_model("haps", 1.5, 4).tau == 1.5
    pd.testing.assert_frame_equal(model.refit(pbcseq).intervals(), model.held_out().intervals())


@pytest.fixture(scope="module")
def late_entrants():
    """Patients enter up to time 6, and are lost at a rate of 0.2.

    A fifth are still followed 8 after any landmark, so the horizon moves with the first one.
    """
    rng, n = np.random.default_rng(0), 3000
    entry, event, lost = rng.uniform(0, 6, n), rng.exponential(15, n), rng.exponential(5, n)
    rows = {"id": range(n), "start": entry, "stop": entry + np.minimum(event, lost)}
    return Cohort.from_intervals(pd.DataFrame(rows).assign(event=event < lost, x=rng.random(n)))


def test_an_earlier_landmark_that_does_not_support_the_horizon_is_warned_of(late_entrants):
    model, early = (Haps(tau, population="followed").fit(late_entrants) for tau in (6, 2))
    assert early.horizon_ < model.horizon_
    with pytest.warns(HapsWarning, match=f"is past {early.horizon_:.4g}"):
        moved = model.at([2, 6])
    assert "after which few patients were followed" in Haps.load(io.BytesIO(saved(moved))).notes_[0]
    assert list(moved.held_out().notes) == moved.notes_
    assert moved.at(6).notes_ == model.notes_ == []


@allow_notes
def test_a_recalibrated_horizon_is_supported_over_the_whole_span(late_entrants):
    half = np.arange(len(late_entrants)) % 2 == 0
    model = Haps([2, 6], population="followed", horizon=14).fit(late_entrants.take(half))
    loaded, others = model._export(), late_entrants.take(~half)
    assert loaded.at(6).recalibrate(others).horizon_ == loaded.recalibrate(others).horizon_ < 14
