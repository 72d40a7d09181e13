"""The library on 1,000 patients, three landmarks and 500 test patients."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, seconds, warm
from haps_core import Cohort, Haps, load_example, simulate
from haps_core.diagnostics.clinic_checks import without_covariate
from haps_core.patient.case import Case
from haps_core.studies import runner
from haps_core.studies.presets import PRESETS, preset_study
from haps_core.studies.study_design import Study
from tests.exits import draw

LANDMARKS = [0, 3, 6]
AUTOMATIC: dict[str, Any] = {"predictor": "auto", "calibrate_by": "risk"}


def fits(y: float) -> Iterator[Figure]:
    """Fitting and predicting, and one patient's answer."""
    cohort, test = simulate("dgm1", 1000), simulate("dgm1", 500, 1, censored=False)

    def fit_and_predict(model: Haps) -> object:
        return model.fit(cohort).predict(test)

    for work, model, most in (
        ("Published HAPS, Cox and Cox: fit and predict", Haps.published(LANDMARKS), 0.1),
        ("Default mode, five folds: fit and predict", Haps(LANDMARKS), 0.5),
        ("Automatic, by risk, five folds: fit and predict", Haps(LANDMARKS, **AUTOMATIC), 6),
        ("Published HAPS-A, linear ξ", Haps.published(LANDMARKS, "haps-a", xi="linear"), 0.7),
    ):
        yield Figure(work, warm(partial(fit_and_predict, model), 15) / y, "Y", most)

    pbcseq = load_example("pbcseq")
    model, patient = Haps([0, 3, 5]).fit(pbcseq), pbcseq.subset([242])
    yield Figure(
        "One patient at a new α", warm(lambda: model.predict(patient, 0.15), 50) / y, "Y", 0.03
    )
    case = Case(model._export(), now := patient.known_at(3), "haps", 0.2)

    def what_if() -> object:
        other = replace(case, patient=replace(now, values=1.05 * now.values))
        return other.prognosis(3)

    yield Figure("A what-if: range, chances and curve", warm(what_if, 50) / y, "Y", 0.03)


def clinic(y: float) -> Iterator[Figure]:
    """The recommended model, with two markers at irregular visits."""
    cohort, model = simulate("clinic", 1000), Haps.recommended(LANDMARKS)
    yield Figure("Recommended, five folds: fit", warm(partial(model.fit, cohort), 9) / y, "Y", 4)
    yield Figure(
        "Its first prognosis, or saving it", seconds(partial(model.prognosis, cohort)) / y, "Y"
    )
    one = {"start": [0, 1.1, 2.2], "age": 60, "stage": "late", "bilirubin": None, "albumin": 3.2}
    yield Figure("One patient with a gap", warm(partial(model.prognosis, one), 50) / y, "Y", 0.1)
    many = simulate("clinic", 10_000, 1)
    at = pd.Series(np.random.default_rng(0).uniform(0, np.minimum(many.time, 6)), many.ids)
    for work, patients in (
        ("10,000 patients, each at their own τ", many),
        ("The same, all without the main marker", without_covariate(many, 0, 2)),
    ):
        yield Figure(work, warm(partial(model.prognosis, patients, at), 3) / y, "Y", 40)


def exits(y: float) -> Iterator[Figure]:
    """What competing events and delayed entry add to a fit of the same patients."""
    late = draw(3000, 0, late=True)[0]
    plain = replace(late, start=0 * late.start)

    def cost(cohort: Cohort, **options: Any) -> float:
        return warm(partial(Haps([1, 2, 3], **options).fit, cohort), 7)

    for name, model in (("Cox", {}), ("Automatic, by risk", AUTOMATIC)):
        without = cost(plain, **model)
        for work, cohort, options in (
            ("competing events", plain, {"competing": "d"}),
            ("delayed entry", late, {"population": "followed"}),
            ("both", late, {"competing": "d", "population": "followed"}),
        ):
            ratio = cost(cohort, **model, **options) / without
            yield Figure(f"{name}: a fit with {work}, against neither", ratio, "×", 2.5)


def studies(y: float) -> Iterator[Figure]:
    """A Setup B replication in a one-thread worker, and a study's gain from a second core."""
    study = Study("b", PRESETS["network-size"].arms[:1])
    results = runner.run(study, runner.pending(study, 6, []), workers=1)
    _, *times = (seconds(partial(next, results)) for _ in range(6))
    yield Figure("One Setup B replication, three variants", statistics.median(times) / y, "Y", 30)

    study = preset_study("setup-a")
    tasks = runner.pending(study, 24, [])
    one, two = (seconds(partial(list, runner.run(study, tasks, workers))) for workers in (1, 2))
    yield Figure("Setup A, 24 replications: two cores against one", one / two, "×", least=1.7)
