"""A user's program against release 0.1.0: every documented call and command.

Each step gives labelled results. ``0.1.0/results.json.gz`` holds what that release gave, so a step
is never edited. A later release gets a program of its own.
"""

import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

import haps_core
from haps_core import (
    BoostedCox,
    Cohort,
    Cox,
    DeepHit,
    Forest,
    Haps,
    HapsError,
    HapsWarning,
    KaplanMeier,
    WeibullAFT,
    check_cohort,
    load_example,
    read_cohort,
    simulate,
)

HERE = Path(__file__).parent
SAMPLES, DATA = HERE.parent / "samples", HERE.parent.parent / "data"
PATIENT = {"age": 50, "bili": 3, "protime": 11, "albumin": 3.2, "edema": 0}
FEW = [2, 4, 7, 32, 242]
METHODS = ["haps", "haps-dr", "haps-a", "ipcw", "trunc", "lm"]


def distance(times, survival, covariates):
    return abs(times - times[abs(survival - 0.5).argmin(axis=1), None])


def brief(table):
    """A long table as its first rows and the sums of its numbers."""
    sums = table.select_dtypes("number").replace(float("inf"), 0).sum()
    return {"rows": len(table), "head": table.head(12).to_dict("list"), "sums": sums.to_dict()}


def whole(table):
    return table.to_dict("list")


def cohorts(folder):
    pbcseq = load_example("pbcseq")
    rows = pbcseq.to_frame().rename(columns={"id": "who", "start": "a", "stop": "b", "event": "e"})
    return {
        "names": {name: hasattr(haps_core, name) for name in ["__version__", "Cohort", "Haps"]},
        "errors": [issubclass(HapsError, ValueError), issubclass(HapsWarning, UserWarning)],
        "colon": brief(load_example("colon").to_frame()),
        "outcomes": brief(pbcseq.outcomes),
        "landmark": brief(pbcseq.subset(FEW).landmark(3)),
        "from_intervals": brief(
            Cohort.from_intervals(rows, "who", "a", "b", "e", ["age", "edema"]).to_frame()
        ),
        "dgm1": brief(simulate("dgm1", 200, 1).to_frame()),
        "dgm2": brief(simulate("dgm2", 200, 2, rho=0.6, follow_up=(7, 9)).to_frame()),
        "dgm3": brief(simulate("dgm3", 200, 3, censored=False).to_frame()),
    }


def reading(folder):
    found = {
        name: brief(read_cohort(SAMPLES / name).to_frame())
        for name in ("heart.csv", "heart.sas7bdat", "jasa.csv", "jasa.rda", "lung.csv", "mgus2.csv")
    }
    for name, (source, options) in {
        "raw colon": (DATA / "colon.csv", {}),
        "raw pbcseq": (DATA / "pbcseq.csv", {}),
        "intervals": (
            pd.read_csv(SAMPLES / "heart.csv"),
            {"layout": "intervals", "id": "id", "start": "start", "stop": "stop"}
            | {"status": "event", "covariates": ["age", "surgery"], "categories": "surgery"},
        ),
        "visits": (
            DATA / "pbcseq.csv",
            {"visit_time": "day", "exit_time": "futime", "event_value": [1, 2], "log": "bili"}
            | {"covariates": ["age", "sex"], "time_unit": "days", "convert_to": "months"},
        ),
        "events": (
            DATA / "colon.csv",
            {"event_type": "etype", "outcome_type": 2, "covariates": ["rx", "nodes"]},
        ),
        "patients": (
            SAMPLES / "jasa.csv",
            {"origin": "accept.dt", "intermediate": "new_heart=tx.date", "covariates": "age"},
        ),
        "labs": (
            SAMPLES / "nafld1.csv.gz",
            {"labs": SAMPLES / "nafld2.csv.gz", "id": "id", "lab_id": "id", "lab_name": "test"}
            | {"lab_value": "value", "before_entry": False},
        ),
        "dialect": (
            io.BytesIO("entry;exit_date;status;é\n01/02/2020;03/04/2020;1;1,250".encode("cp850")),
            {"date_order": "dmy", "decimal": ",", "encoding": "cp850", "covariates": "é"},
        ),
    }.items():
        checked = check_cohort(source, **options)
        told = checked.to_dict()
        found[name] = {
            "rows": brief(checked.cohort.to_frame()),
            "counts": {key: told[key] for key in ("patients", "events", "censored", "intervals")},
            "about": [told["covariates"], told["time_unit"]],
            "finding": dict.fromkeys(told["findings"][0], True),
            "report": f"{told['patients']:,} patients" in str(checked.report),
        }
    return found


def answers(model, cohort):
    few = cohort.subset(FEW)
    return {
        "predict": whole(model.predict(few, 0.2)),
        "calibration": whole(model.calibration(0.2)),
        "horizon": model.horizon_,
    }


def fitted_model(folder):
    cohort = load_example("pbcseq")
    model = Haps(landmarks=[0, 3, 5], methods=METHODS, xi="linear").fit(cohort)
    held_out = model.held_out()
    train, rest = cohort.subset(range(1, 160)), cohort.subset(range(160, 313))
    split = Haps([1]).fit(rest, calibration=train)
    visits = pd.DataFrame([PATIENT, PATIENT | {"bili": None, "albumin": 32}]).assign(
        id="a", start=[0, 2]
    )
    model.save(folder / "m.haps")
    living = io.StringIO("id,day,age,bili,protime,albumin,edema\n1,0,50,3,11,3.2,0\n1,400,50,9,,,")
    return {
        **answers(model, cohort),
        "one": whole(model.predict(PATIENT)),
        "visits": whole(model.predict(visits, alpha=0.2)),
        "widest": whole(model.at(5, methods="haps").predict(PATIENT, 0.002)),
        "curves": brief(model.calibration_curves()),
        "intervals": brief(held_out.intervals(0.2)),
        "coverage": whole(held_out.coverage(alpha=0.2)),
        "weights": whole(held_out.weights()),
        "only": whole(held_out.only(3, "haps").coverage(0.1)),
        "at": whole(model.at([1.5], methods=["haps-dr"], sets="lower").predict(PATIENT)),
        "split": answers(split, cohort),
        "another study": whole(split.evaluate(train).coverage(0.2)),
        "same study": whole(split.evaluate(train, same_study=True).coverage(0.2)),
        "check": whole(model.predict(model.check(living).cohort)),
        "loaded": whole(Haps.load(folder / "m.haps").predict(PATIENT, 0.3)),
        "notes": model.notes_,
    }


def settings(folder):
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    cohort = load_example("pbcseq")
    models = {
        "positional": Haps([2], ["haps"], "cox", "km", 3),
        "published": Haps.published([0, 3], METHODS, baseline_predictor="km", xi="linear"),
        "horizon": Haps([2], horizon=13.5, folds=3, floor=0.2, history=True),
        "covariates": Haps(2, covariates=["log_bili"], censoring_covariates=["age"]),
        "xi forest": Haps([2], "haps-a", folds=1, outcome_model=Forest(10)),
        "xi xgb": Haps([2], "haps-a", folds=1, xi="xgb", outcome_model="km"),
        "own learner": Haps([2], predictor=CoxPHSurvivalAnalysis(), folds=2),
        "own score": Haps([2], sets=distance),
        **{s: Haps([2], censoring_scheme=s) for s in ("periods", "global", "visits")},
        **{f"sets {s}": Haps([2], sets=s) for s in ("equal", "lower", "upper", "shortest", 0.3)},
    }
    return {
        name: answers(model.fit(cohort), cohort) | {"notes": model.notes_}
        for name, model in models.items()
    }


def learner_models():
    """Each learner, with the example that it is fitted to. These are the saved models too."""
    small = {"landmarks": [0, 3], "folds": 2}
    return {
        "cox": ("colon", Haps([0, 3], METHODS, history=True, sets="shortest", xi="linear")),
        "cox-published": ("pbcseq", Haps.published([0, 3], ["haps", "haps-dr", "ipcw"])),
        "ridge": ("colon", Haps(predictor=Cox(ridge=1), censoring=KaplanMeier(), **small)),
        "rsf": ("colon", Haps(predictor=Forest(trees=8), censoring=Forest(3, 40), **small)),
        "xgb": ("colon", Haps(predictor="xgb", censoring=BoostedCox(rounds=10), **small)),
        "aft": ("pbcseq", Haps(predictor=WeibullAFT(), sets=0.3, **small)),
        "km": ("pbcseq", Haps(predictor="km", **small)),
        "ddh": ("pbcseq", Haps(predictor=DeepHit(hidden=16, epochs=3), **small)),
        "ddh-small": ("pbcseq", Haps(predictor="ddh-small", **small)),
    }


def learners(folder):
    found = {}
    for name, (example, model) in learner_models().items():
        cohort = load_example(example)
        found[name] = answers(model.fit(cohort), cohort) | {"notes": model.notes_}
    return found


def saved_models(folder):
    found = {}
    for name, (example, _) in learner_models().items():
        model, cohort = Haps.load(HERE / "0.1.0" / f"{name}.haps"), load_example(example)
        found[name] = answers(model, cohort) | {
            "everyone": brief(model.predict(cohort, 0.35)),
            "same study": whole(model.evaluate(cohort, same_study=True).coverage(0.2)),
            "another study": whole(model.evaluate(cohort).coverage(0.2)),
            "notes": model.notes_,
        }
    return found


def haps(*words):
    command = [sys.executable, "-m", "haps_core.cli", *map(str, words)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def commands(folder):
    def table(*words):
        return brief(pd.read_csv(io.StringIO(haps(*words))))

    mgus2, model = SAMPLES / "mgus2.csv", folder / "model.haps"
    haps("fit", mgus2, "--tau", "0,60", "--out", model)
    checked = json.loads(haps("check", SAMPLES / "jasa.csv", "--json"))
    every_setting = (
        "--tau 0,365 --alpha 0.2 --methods haps,haps-a,lm --predictor cox --censoring km --folds 2 "
        "--horizon 900 --prediction-covariates age,transplant --censoring-covariates age --seed 4 "
        "--censoring-scheme global --floor 0.1 --sets 0.6 --history --outcome-model km --xi linear "
        "--baseline-predictor km --layout intervals --id id --start start --stop stop --status "
        "event --event-value 1 --covariates age,transplant --time-unit days"
    )
    return {
        "check": "228 patients, 165 events" in haps("check", SAMPLES / "lung.csv"),
        "json": {key: checked[key] for key in ("patients", "events", "covariates", "mapping")},
        "example": table("predict", "--example", "pbcseq", "--tau", "0,3,5", "--published"),
        "settings": table("predict", SAMPLES / "heart.csv", *every_setting.split()),
        "predict": table("predict", mgus2, "--model", model),
        "validate": table("validate", mgus2, "--model", model, "--alpha", "0.2"),
        "flags": {
            name: dict.fromkeys((w for w in haps(name, "--help").split() if _is_flag(w)), True)
            for name in ("app", "check", "fit", "predict", "validate", "study")
        },
    }


def _is_flag(word):
    return word.startswith("--") and word.replace("-", "").isalpha()


STUDY = "study dgm2 --tau 0,3 --n 300 --rho 0.5 --follow-up 7,9 --workers 1 --seed 2"


def studies(folder):
    found = {}
    for name, words in {
        "own": STUDY.split(),
        "preset": ["study", "quick", "--workers", 1],
        "splits": ["study", "splits", SAMPLES / "lung.csv", "--tau", "0,180", "--workers", 1],
    }.items():
        haps(*words, "--replications", 3, "--out", folder / name)
        for table in ("results", "summary", "ratios"):
            found[f"{name} {table}"] = whole(pd.read_csv(folder / name / f"{table}.csv"))
    return found


STEPS = [cohorts, reading, fitted_model, settings, learners, saved_models, commands, studies]
