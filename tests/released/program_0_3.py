"""A user's program against release 0.3.0: the calls and commands that it added.

``0.3.0/results.json.gz`` holds what that release gave, so a step is never edited.
"""

import io
import json

import pandas as pd

from haps_core import Haps, check_cohort, load_example, read_cohort, simulate
from haps_core.patient.file import from_json
from haps_core.patient.form import Form
from tests.released.program import HERE, PATIENT, SAMPLES, answers, brief, haps, whole

FROZEN = HERE / "0.3.0"
# What Haps.recommended meant in this release. Later ones may recommend more.
CLINIC = {"predictor": "auto", "calibrate_by": "risk"}
CLINIC |= {"marker_model": True, "visit_timing": True, "interpolate": True}
VISITS = pd.DataFrame(
    [
        PATIENT | {"id": "usual", "start": 0},
        PATIENT | {"id": "usual", "start": 1.4, "bili": 6},
        PATIENT | {"id": "first seen late", "start": 1.7},
        PATIENT | {"id": "no bilirubin", "start": 1, "bili": None},
        PATIENT | {"id": "another unit", "start": 1, "albumin": 32},
        PATIENT | {"id": "past the span", "start": 30},
    ]
)
REVIEWED = {
    "covariates": ["age", "sex", "hgb", "mspike"],
    "time_unit": "months",
    "dictionary": {"hgb": {"label": "Haemoglobin", "unit": "g/dL"}},
    "units": {"mspike": "g/dL"},
    "event_name": "death from any cause",
    "origin_name": "diagnosis",
    "confirm": "review",
}


def models():
    """Each with its cohort. These are the saved models too, in full and for sharing."""
    return {
        "clinic": (load_example("pbcseq"), Haps([0, 2], folds=3, **CLINIC)),
        "exits": (load_example("mgus2"), Haps([0, 5], folds=2, competing="death", **CLINIC)),
    }


def figures(table):
    """A table of prognoses, with its sentences left free to improve."""
    table = table.drop(columns=["note", "answer"])
    return whole(table.astype(object).where(table.notna(), None))


def undated(card):
    """A card's facts, with the sentences of its verdicts left free to improve."""
    rows = [{key: row[key] for key in row if key != "reasons"} for row in card["coverage"]]
    return {key: card[key] for key in card if key not in ("date", "version")} | {"coverage": rows}


def prognoses(name, model, cohort):
    patients = VISITS if name == "clinic" else cohort.subset([2, 4, 7])
    return answers(model, cohort) | {
        "last visit": figures(model.prognosis(patients)),
        "later": figures(model.prognosis(patients, at=1.8, alpha=0.1)),
        "survival": brief(model.survival(cohort, [6, 8])),
        "card": undated(model.card().to_dict()),
    }


def clinic_models(folder):
    results = {}
    for name, (cohort, model) in models().items():
        model.fit(cohort).describe(title=name)
        results[name] = prognoses(name, model, cohort)
        results[f"{name}, held out"] = whole(model.held_out().coverage(0.2))
        model.save(folder / "shared.haps", for_sharing=True)
        results[f"{name}, shared"] = prognoses(name, Haps.load(folder / "shared.haps"), cohort)
    return results


def clinic_saved_models(folder):
    results = {
        name + kind: prognoses(name, Haps.load(FROZEN / f"{name}{kind}.haps"), cohort)
        for name, (cohort, _) in models().items()
        for kind in ("", "-shared")
    }
    shared, others = Haps.load(FROZEN / "clinic-shared.haps"), load_example("pbcseq")
    record = from_json(Form.of(shared.fitted), (FROZEN / "patient.json").read_bytes())
    return results | {
        "patient file": [dict(record.fixed), [[v.when, dict(v.values)] for v in record.visits]],
        "evaluated": whole(shared.evaluate(others).coverage(0.2)),
        "recalibrated": figures(shared.recalibrate(others).prognosis(VISITS)),
    }


def clinic_calls(folder):
    cohort = load_example("pbcseq")
    model = Haps([1, 3]).fit(cohort)
    by_id = pd.Series({2: 1.5, 4: 2.5})
    recommended = Haps.recommended([1], **CLINIC).get_params()
    return {
        "cox": figures(model.prognosis(VISITS)),
        "one": figures(model.prognosis({"start": 2, "age": 50, "bili": 3, "albumin": 3.2})),
        "by id": figures(model.prognosis(cohort.subset([2, 4]), at=by_id, alpha=0.05)),
        "recommended": {name: recommended[name] for name in CLINIC},
        "simulated": brief(simulate("clinic", 200, 1).to_frame()),
    }


def reviewed_mappings(folder):
    def read(reading):
        told = reading.to_dict()
        return {
            "cohort": brief(reading.cohort.to_frame()),
            "dictionary": reading.dictionary,
            "doubts": [doubt["kind"] for doubt in told["doubts"]],
        }

    mgus2, mapping = SAMPLES / "mgus2.csv", folder / "mapping.json"
    reviewed = check_cohort(mgus2, **REVIEWED)
    reviewed.save_mapping(mapping)
    stored = read_cohort(mgus2, mapping=FROZEN / "mgus2.json")
    card = Haps([12], folds=2).fit(stored).card().to_dict()
    return {
        "reviewed": read(reviewed),
        "saved": read(check_cohort(mgus2, mapping=mapping)),
        "stored": read(check_cohort(mgus2, mapping=FROZEN / "mgus2.json")),
        "card": undated(card),
    }


def clinic_commands(folder):
    def listed(*words):
        table = pd.read_csv(io.StringIO(haps("prognosis", *words)))
        return brief(table.drop(columns=["note", "answer", "risk_group"]))

    model, visits = folder / "model.haps", folder / "visits.csv"
    VISITS.to_csv(visits, index=False)
    settings = "--recommended --tau 0,2 --folds 2 --predictor cox --for-sharing"
    haps("fit", "--example", "colon", *settings.split(), "--out", model)
    labelled = ["--labels", "hgb=Haemoglobin", "--units", "hgb=g/dL", "--confirm", "review"]
    checked = json.loads(haps("check", SAMPLES / "mgus2.csv", *labelled, "--json"))
    stored = ["--model", FROZEN / "clinic-shared.haps"]
    return {
        "card": Haps.load(model).card().to_dict()["study"],
        "dictionary": checked["dictionary"]["hgb"],
        "prognosis": listed(visits, *stored),
        "at": listed("--example", "pbcseq", *stored, "--at", 1.5, "--alpha", 0.1),
    }


STEPS = [clinic_models, clinic_saved_models, clinic_calls, reviewed_mappings, clinic_commands]
