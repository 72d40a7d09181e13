"""A user's program against release 0.2.0: the calls and commands that it added.

``0.2.0/results.json.gz`` holds what that release gave, so a step is never edited.
"""

import io
import json

import pandas as pd

from haps_core import (
    Cohort,
    Haps,
    check_cohort,
    diagnostic_figures,
    load_example,
    read_cohort,
    simulate,
)
from haps_core.patient.file import from_json
from haps_core.patient.form import Form
from tests.released.program import HERE, PATIENT, SAMPLES, answers, brief, haps, whole

FROZEN = HERE / "0.2.0"
AUTOMATIC = {"predictor": "auto", "calibrate_by": "risk"}
VISITS = pd.DataFrame([PATIENT, PATIENT | {"bili": 6, "albumin": None}]).assign(start=[0, 1])


def late_entrants():
    rows = load_example("mgus2").to_frame().assign(cause=load_example("mgus2").cause)
    rows["start"] = rows["id"] % 4 * rows["stop"].clip(upper=4) / 5
    return Cohort.from_intervals(rows, cause="cause", time_unit="years")


def models():
    """Each with its cohort. These are the saved models too."""
    pbcseq, exits = load_example("pbcseq"), {"competing": "death", "population": "followed"}
    return {
        "automatic": (pbcseq, Haps([1, 2], ["haps", "haps-dr"], folds=3, **AUTOMATIC)),
        "groups": (load_example("colon"), Haps([1], calibrate_by="rx", sets="gradual")),
        "exits": (late_entrants(), Haps([3], folds=2, **AUTOMATIC, **exits)),
    }


def described(model, cohort):
    card = model.card().to_dict()
    return answers(model, cohort) | {
        "everyone": brief(model.predict(cohort, 0.3)),
        "survival": brief(model.survival(cohort, [4, 6, 99])),
        "card": {key: value for key, value in card.items() if key not in ("date", "version")},
        "notes": model.notes_,
    }


def new_cohorts(folder):
    mapping = folder / "mapping.json"
    check_cohort(SAMPLES / "lung.csv", covariates="age").save_mapping(mapping)
    return {
        **{n: brief(simulate(n, 200, 1).to_frame()) for n in ("markers", "relapse", "elderly")},
        "mgus2": brief(load_example("mgus2").to_frame()),
        "either": brief(load_example("pbcseq", ["death", "transplant"]).outcomes),
        "mapping": brief(read_cohort(SAMPLES / "lung.csv", mapping=mapping).to_frame()),
        "stored": brief(read_cohort(SAMPLES / "lung.csv", mapping=FROZEN / "lung.json").to_frame()),
        **{
            name: brief(read_cohort(SAMPLES / "awkward" / name).to_frame())
            for name in ("delayed-entry.csv", "redcap.csv", "stset.dta", "wide.csv")
        },
    }


def new_settings(folder):
    return {
        name: described(model.fit(cohort).describe(title=name, origin="diagnosis"), cohort)
        | {"held out": whole(model.held_out().coverage(0.2))}
        for name, (cohort, model) in models().items()
    }


def new_saved_models(folder):
    loaded = {name: Haps.load(FROZEN / f"{name}.haps") for name in models()}
    record = from_json(Form.of(loaded["automatic"].fitted), (FROZEN / "patient.json").read_bytes())
    return {name: described(loaded[name], cohort) for name, (cohort, _) in models().items()} | {
        "between, with no change since the landmark": whole(
            loaded["automatic"].at([1.2, 1.7]).predict(VISITS, 0.2)
        ),
        "patient file": [dict(record.fixed), [[v.when, dict(v.values)] for v in record.visits]],
    }


def new_calls(folder):
    cohort = load_example("pbcseq")
    model = Haps([0, 2], folds=2, **AUTOMATIC).fit(cohort.subset(range(1, 160)))
    local = model.recalibrate(cohort.subset(range(160, 313)))
    compared = model.compare(["cox", "km"], alpha=0.2)
    return {
        "at": whole(model.at(1.3).predict(VISITS, 0.2)),
        "recalibrated": answers(local, cohort) | {"held out": whole(local.held_out().coverage())},
        "compare": whole(compared.table.drop(columns="seconds")),
        "differences": whole(compared.differences),
        "advice": compared.advice,
        "plot": len(model.plot(4, tau=2).data) > 0,
        "figures": dict.fromkeys(diagnostic_figures(model.held_out(), tau=2, alpha=0.2), True),
        "parameters": Haps([2]).set_params(floor=0.1, calibrate_by="risk").get_params(),
    }


def new_commands(folder):
    def table(*words):
        return brief(
            pd.read_csv(io.StringIO(haps(*words))).drop(columns="seconds", errors="ignore")
        )

    lung, model, local = SAMPLES / "lung.csv", folder / "model.haps", folder / "local.haps"
    texts = ["--title", "T", "--intended-for", "I", "--event-name", "death", "--origin-name", "O"]
    haps("fit", lung, "--mapping", FROZEN / "lung.json", "--tau", "0,90", "--out", model, *texts)
    card = json.loads(haps("card", model, "--json"))
    exits = "--competing death --population followed --calibrate-by sex --folds 2"
    return {
        "card": {key: value for key, value in card.items() if key not in ("date", "version")},
        "at": table("predict", lung, "--model", model, "--tau", "90", "--predictor", "cox"),
        "recalibrate": table("recalibrate", lung, "--model", model, "--out", local),
        "compare": table("compare", "--example", "colon", "--tau", 1, "--predictors", "cox,km"),
        "exits": table("predict", "--example", "mgus2", "--tau", 5, *exits.split()),
    }


STEPS = [new_cohorts, new_settings, new_saved_models, new_calls, new_commands]
