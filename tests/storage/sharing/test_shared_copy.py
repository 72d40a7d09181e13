import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, HapsError, simulate
from haps_core.markers.mixed_model import MixedModel
from haps_core.models.forest import Forest
from haps_core.storage.sharing.rounding import Recorded
from haps_core.storage.sharing.shared_features import on_another_clock
from tests.helpers import SAMPLES, allow_notes, cohort_of, outcomes_cohort, read, true_coverage
from tests.storage.files import changed, saved

pytestmark = allow_notes


def loaded(model, for_sharing=True):
    return Haps.load(io.BytesIO(saved(model, for_sharing=for_sharing)))


def differences(model, shared, patients, alpha):
    one, other = (each.predict(patients, alpha)[["lower", "upper"]] for each in (model, shared))
    one, other = one.to_numpy(), other.to_numpy()
    closed = np.isfinite(one) | np.isfinite(other)
    return np.nan_to_num(np.abs(other[closed] / one[closed] - 1), nan=np.inf)


def made_up(n=200, seed=0, **covariates):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    return outcomes_cohort(rng.exponential(np.exp(-x)), rng.random(n) < 0.8, x=x, **covariates)


@pytest.fixture(scope="module")
def lung():
    rows = pd.read_csv(SAMPLES / "lung.csv")
    return outcomes_cohort(rows["time"], rows["status"] == 2, age=rows["age"], sex=rows["sex"])


@pytest.fixture(scope="module")
def pair(pbcseq):
    model = Haps([0, 3], folds=2, calibrate_by="risk").fit(pbcseq)
    return model, loaded(model)


def read_back(model):
    """A step of Breslow's baseline is 1/Σ risk, so two reciprocal steps differ by who left."""
    hazard = model.fitted.knots[0].forecaster.fitted
    fit = getattr(hazard, "at_edges", hazard)
    people = np.array([(age, sex) for age in range(18, 100) for sex in (1, 2)])
    risks = np.exp((people - fit.centre) @ fit.coefficients)
    steps = np.diff(fit.baseline, prepend=0)
    left = -np.diff(1 / steps[steps > 0])
    rows, who = np.nonzero(np.isclose(left[:, None], risks, rtol=1e-6))
    return {(fit.times[steps > 0][k], *people[j]) for k, j in zip(rows, who, strict=True)}


def test_patients_are_read_back_from_a_plain_cox_file_and_not_from_a_shared_one(lung):
    model = Haps(folds=2).fit(lung)
    dead = set(map(tuple, np.column_stack([lung.time, lung.values])[lung.event]))
    plain, shared = loaded(model, False), loaded(model)
    assert len(read_back(plain) & dead) == 51
    assert not read_back(shared)
    assert not set(shared.fitted.knots[0].forecaster.fitted.at_edges.times) & set(lung.time)


def test_two_landmarks_that_are_one_death_apart_do_not_give_it_away(lung):
    model = Haps([4, 6], ["haps", "lm"], folds=2).fit(lung)
    (patient,) = lung.values[lung.time == 5]
    one, _, other, _ = (m.forecaster.fitted for m in loaded(model, False).fitted.knots)
    assert 228 * one.centre - 227 * other.centre == pytest.approx(patient)
    first, *rest = (m.forecaster.fitted.at_edges for m in loaded(model).fitted.knots)
    for each in rest:
        assert np.array_equal(each.centre, first.centre)
        assert np.array_equal(each.coefficients, first.coefficients)
        assert np.diff(each.baseline)[1:] == pytest.approx(np.diff(first.baseline)[1:])


def test_two_landmarks_means_do_not_give_away_who_left_between_them():
    cohort = simulate("clinic", 150, 0)
    time = np.sort(cohort.time)[20]
    model = Haps([time - 1e-4, time + 1e-4], folds=2, marker_model=True).fit(cohort)
    features = model.fitted.landmark_models[0].forecaster.features
    age = features.of(cohort.take(cohort.time == time))[0, 0]

    def guess(copy):
        one, other = (m.forecaster.features.population.mean[0] for m in copy.fitted.knots)
        return 130 * one - 129 * other

    assert guess(loaded(model, False)) == pytest.approx(age)
    assert guess(loaded(model)) != pytest.approx(age, abs=0.1)
    assert np.array_equal(*(m.forecaster.effects for m in loaded(model).fitted.knots))


def test_the_knot_before_a_shared_visit_does_not_give_the_horizon():
    cohort = simulate("dgm1", 150, 0)
    model = Haps([2.5, 3], folds=2).fit(cohort)
    for each in (model, model.recalibrate(simulate("dgm1", 150, 1))):
        full, shared = (1e6 * (3 - loaded(each, way).fitted.knots[-2].tau) for way in (False, True))
        assert full == pytest.approx(model.horizon_)
        assert shared == pytest.approx(1000)


@pytest.mark.parametrize(("name", "competing"), [("pbcseq", "transplant"), ("colon", None)])
def test_the_recommended_model_of_each_example_stays_close(name, competing, request):
    cohort = request.getfixturevalue(name)
    model = Haps.recommended([1, 2], competing=competing, folds=2).fit(cohort)
    shared, some = loaded(model), cohort.take(slice(150))
    assert np.median(differences(model, shared, some, 0.2)) <= 0.03
    assert shared.horizon_ <= model.horizon_
    assert shared.predict(some)["lower"].max() <= shared.horizon_
    one, other = (each.prognosis(some, at=1.3) for each in (model, shared))
    assert list(one["lower"].isna()) == list(other["lower"].isna())
    assert (one["risk_group"].fillna("") == other["risk_group"].fillna("")).mean() > 0.9


def test_the_default_model_stays_close_at_any_level(pair, pbcseq):
    for alpha in (0.5, 0.27, 0.2, 0.1, 0.05):
        assert np.median(differences(*pair, pbcseq, alpha)) <= 0.03
    assert "too few calibration patients" in loaded(pair[0]).predict(pbcseq, 0.001)["note"][0]


@pytest.mark.slow
def test_it_keeps_its_coverage():
    found = []
    for seed in range(8):
        model = Haps([0, 3], folds=2).fit(simulate("dgm1", 300, seed))
        found.append([true_coverage(m, "dgm1", seed, n=1000) for m in (model, loaded(model))])
    full, shared = np.moveaxis(found, 1, 0)
    for surplus in (shared - 0.9, shared - full):
        error = surplus.std(axis=0, ddof=1) / np.sqrt(len(surplus))
        assert (surplus.mean(axis=0) > -3 * error).all()


def test_tied_times_keep_their_steps():
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    time = np.ceil(rng.exponential(6 * np.exp(-x / 2)))
    cohort = outcomes_cohort(np.minimum(time, 12), time < 12, x=x)
    model = Haps(folds=2).fit(cohort)
    shared = loaded(model)
    assert shared.horizon_ == model.horizon_ == 12
    assert np.mean(differences(model, shared, cohort, 0.2) == 0) > 0.99


def test_it_does_all_that_a_loaded_model_does(pair, pbcseq):
    model, shared = pair
    assert shared.at([1.3]).predict(pbcseq)["lower"].notna().all()
    for same_study in (False, True):
        one, other = (m.evaluate(pbcseq, same_study=same_study).coverage(0.2) for m in pair)
        assert list(other["coverage"]) == pytest.approx(list(one["coverage"]), abs=0.02)
    assert list(shared.calibration(0.2)["a"]) == list(model.calibration(0.2)["a"])
    assert "This is the copy for sharing" in str(shared.card())
    assert "can be read back" in str(model.card())
    assert [each.card().to_dict()["for_sharing"] for each in pair] == [False, True]


def test_its_limits_refuse_a_wrong_unit_and_of_the_study_only_a_lone_outlier(pair, pbcseq):
    _, shared = pair
    for j, limits in shared.fitted.limits.items():
        assert not limits.is_far(np.sort(pbcseq.values[:, j])[:-1]).any()
    visit = pbcseq.to_frame().iloc[:1].drop(columns=["stop", "event"])
    answer = shared.prognosis(visit.assign(age=visit["age"] * 12)).iloc[0]
    assert answer["verdict"] == "Not supported"
    assert "far above nearly everyone in the study (all but a few had at most" in answer["note"]


def test_saving_for_sharing_leaves_the_model_and_its_plain_file_as_they_were(pbcseq):
    model = Haps([0, 3], folds=2, marker_model=True).fit(pbcseq.take(slice(150)))
    before = saved(model)
    assert saved(model, for_sharing=True) != before == saved(model)


def test_a_loaded_copy_stays_shared_and_a_full_file_is_refused(pair, pbcseq):
    model, shared = pair[0], loaded(pair[0])
    assert saved(shared) == saved(shared, for_sharing=True) == saved(model, for_sharing=True)
    local, full = shared.recalibrate(pbcseq), loaded(model, False)
    assert not loaded(local, False).card().to_dict()["for_sharing"]
    assert loaded(local).card().to_dict()["for_sharing"]
    assert loaded(local).horizon_ == shared.horizon_
    assert np.median(differences(local, loaded(local), pbcseq, 0.2)) <= 0.03
    for each in (full, full.recalibrate(pbcseq), loaded(local, False)):
        with pytest.raises(HapsError, match=r"comes from a full file.* Fit it again"):
            loaded(each)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"predictor": "rsf"}, r"predictor, Random survival forest \(rsf\)"),
        ({"predictor": "ddh-small"}, "predictor, Neural network"),
        ({"censoring": "xgb"}, r"censoring model, Boosted Cox \(xgb\)"),
        ({"methods": ("haps", "lm"), "baseline_predictor": Forest(2)}, "baselines' predictor, Ran"),
    ],
)
def test_a_learner_is_refused_by_name_and_nothing_is_written(settings, words, pair, tmp_path):
    value = pair[0].at([0])._value
    spec = replace(value.original.spec, settings=replace(value.settings, **settings))
    model = pair[0]._holding(replace(value, original=replace(value.original, spec=spec)))
    with pytest.raises(HapsError, match=words):
        model.save(tmp_path / "m.haps", for_sharing=True)
    assert not list(tmp_path.iterdir())


def test_what_only_a_few_patients_have_is_refused_with_the_remedy():
    order = np.arange(200)
    late = outcomes_cohort(order + 1.0, order < 103, x=order % 7)
    visits = [(i, 0, i + 1.5, 1, i % 7) for i in range(1, 60)]
    visits += [(0, 0, 3.21, 0, 1), (0, 3.21, 9, 1, 2)]
    cases = {
        "level 'Ely' of 'town'. Merge": ([0], made_up(town=np.where(order < 4, "Ely", "York"))),
        "usual value of 'hiv'. Leave": ([0], made_up(hiv=(order < 4) * 1)),
        "event after τ = 100. Choose an earlier": ([100], late),
        "fitted at 3.21, when fewer than 5": ([0, 5], cohort_of(visits, ["x"])),
    }
    for words, (landmarks, cohort) in cases.items():
        with pytest.raises(HapsError, match=words):
            loaded(Haps(landmarks, folds=2).fit(cohort))


def test_an_effect_that_few_still_have_comes_from_another_landmark_or_is_left_out():
    cohort = made_up()
    longest = np.argsort(cohort.time)
    marked = np.isin(np.arange(200), [*longest[5:100:5], *longest[[130, 160]]])
    cohort, tau = made_up(marked=marked * 1), round(float(np.median(cohort.time)), 2)
    model = Haps([0, tau], folds=2).fit(cohort)
    own = [m.forecaster.fitted.coefficients[1] for m in loaded(model, False).fitted.knots]
    last = loaded(model).fitted.knots[-1].forecaster.fitted.at_edges
    assert last.coefficients[1] in own[:-1]
    alone = loaded(model.at([tau]))
    assert alone.fitted.knots[0].forecaster.fitted.at_edges.coefficients[1] == 0
    assert any("stand out in 'marked'" in each for each in alone.notes_)


def test_a_rare_cause_of_exit_is_not_named():
    status = ["dead" if i % 3 else "alive" for i in range(88)] + ["emigrated"] * 2
    rows = "|".join(f"{i},{i * 7 % 90 + 1.5},{s},{i % 11}" for i, s in enumerate(status))
    model = Haps(folds=2).fit(read(f"id,time,status,x|{rows}", event_value="dead").cohort)
    for for_sharing in (False, True):
        fit = loaded(model, for_sharing).fitted
        named = "emigrated" in fit.provenance.status_values, "emigrated" in fit.censoring_exits
        assert named == (not for_sharing,) * 2


@pytest.mark.parametrize(
    ("path", "change"),
    [
        ("model landmarks 0 calibration levels", lambda levels: levels[::-1]),
        ("model landmarks 0 calibration by_group", lambda levels: levels[1:]),
        ("model landmarks 0 calibration doubts 1", lambda _: "separation"),
        ("forecasters 0 hazard_model at_edges baseline", lambda hazard: hazard + 1),
        ("forecasters 0 hazard_model at_edges times", lambda times: 2 * times),
    ],
)
def test_a_damaged_copy_is_refused(pair, path, change):
    with pytest.raises(HapsError, match="damaged"):
        Haps.load(changed(saved(pair[1]), path, change))


def test_limits_do_not_depend_on_the_four_most_extreme_patients():
    values, patient = np.repeat(np.linspace(10.3, 88.7, 50), 6), np.repeat(np.arange(50), 6)
    wild = values * np.select([patient < 4, patient > 45], [-1, 9], 1)
    low, high = Recorded(values, patient).limits
    assert Recorded(wild, patient).limits == (low, high)
    assert 0 < low < values[patient == 4][0]
    assert high > values[patient == 45][0]


def test_a_round_number_avoids_a_few_patients_own_and_keeps_a_common_one():
    seen = Recorded(np.r_[np.arange(40.0, 61), [45.0] * 4])
    assert seen.near(45) == 45
    assert 47 < seen.near(50) < 53
    assert seen.near(50) not in seen.values


def test_the_mixed_model_is_the_same_process_on_its_new_clock():
    mixed, times = MixedModel(0.2, 0.5, 0.8, 0.3, 0.4, 0.6, 0.1), np.array([0, 0.4, 1])
    old, new = mixed.prior(0.1 + 0.7 * times), on_another_clock(mixed, 0.1, 0.7).prior(times)
    assert new.level == pytest.approx(old.level)
    assert new.level_variance == pytest.approx(old.level_variance)
