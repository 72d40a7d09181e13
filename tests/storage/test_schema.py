import io
import json
import tracemalloc
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from haps_core import Haps, HapsError, load_example
from haps_core.storage import schema
from haps_core.storage.schema_fields import Field, OneOf, Struct
from haps_core.storage.settings_schema import REQUIRED
from tests.helpers import ROOT, SAMPLES, allow_notes
from tests.storage.files import changed, members, npy, saved, zipped

RELEASED = ROOT / "tests" / "released" / "0.1.0"
FORMAT_1 = sorted([*RELEASED.glob("*.haps"), *SAMPLES.glob("format-1/*.haps")])
FIRST = "forecasters 0 hazard_model"


def records(field):
    if isinstance(field, Struct):
        yield field
        inner = [each for _, each in field.keys.values()]
    else:
        inner = field.kinds.values() if isinstance(field, OneOf) else vars(field).values()
    for each in inner:
        if isinstance(each, Field):
            yield from records(each)


def test_every_field_of_a_stored_class_is_stored():
    for record in records(schema.MODEL):
        stored = {name for name, _ in record.keys.values()}
        # The models at the landmarks are made from the knots, whose times only a fit needs.
        derived = {"knots"} if record.cls is schema.ModelSpecification else {"landmark_models"}
        # The card holds the texts that came with the cohort, and the settings its competing events.
        derived = {"texts", "competing"} if record.cls is schema.Provenance else derived
        # Only a form shows a covariate in another unit than the stored one.
        derived = {"scale"} if record.cls is schema.Covariate else derived
        assert stored == {f.name for f in fields(record.cls)} - derived, record.cls


def test_every_key_is_documented():
    manual = (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")
    # An optional setting is stored under its own name, which the docstring of Haps explains.
    others = (record for record in records(schema.MODEL) if record is not schema.SETTINGS)
    keys = {key for record in others for key in record.keys} | {*REQUIRED}
    assert not {key for key in keys if f"`{key}`" not in manual}


def test_renaming_the_classes_changes_no_file():
    before = [saved(Haps.load(path)) for path in FORMAT_1]
    names = {record.cls: record.cls.__name__ for record in records(schema.MODEL)}
    try:
        for k, cls in enumerate(names):
            cls.__name__ = cls.__qualname__ = f"Renamed{k}"
        assert [saved(Haps.load(path)) for path in FORMAT_1] == before
    finally:
        for cls, name in names.items():
            cls.__name__ = cls.__qualname__ = name


@allow_notes
@pytest.mark.parametrize("path", FORMAT_1, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_format_1_can_be_saved_again(path):
    old = Haps.load(path)
    content = saved(old)
    new = Haps.load(io.BytesIO(content))
    assert json.loads(members(content)["model.json"])["format"] == 3
    written = json.loads(members(path.read_bytes())["model.json"])["objects"][-1]["fields"]
    assert new.notes_ == written["notes"]
    names = {covariate.name for covariate in old.fitted.covariates}
    cohort = load_example("colon" if "rx" in names else "pbcseq").take(slice(40))
    pd.testing.assert_frame_equal(new.predict(cohort), old.predict(cohort), check_exact=True)


@pytest.mark.parametrize(
    ("name", "path", "change", "said"),
    [
        ("ridge", f"{FIRST} coefficients", lambda a: a * np.nan, "coefficients: holds values"),
        ("ridge", f"{FIRST} coefficients", lambda a: a[1:], "wrong shape"),
        ("ridge", f"{FIRST} baseline", lambda a: a[::-1], "out of order"),
        ("ridge", f"{FIRST} baseline", lambda a: a - 1, "out of range"),
        ("ridge", f"{FIRST} times", lambda a: a * 9, "past its follow-up"),
        ("ridge", "forecasters 0 features columns covariate", lambda a: a + 3, "no covariate"),
        ("ridge", "forecasters 0 features at", lambda _: 1.0, "out of order"),
        ("ridge", "model landmarks 0 calibration covered", lambda a: a * 2, "impossible share"),
        ("ridge", "model landmarks 0 calibration patients", lambda _: 1, "impossible weights"),
        ("ridge", "model landmarks 1 forecaster", lambda _: 0, "another landmark's"),
        ("ridge", "model landmarks", lambda each: each[::-1], "other landmarks"),
        ("ridge", "model specification horizon", lambda _: 30, "several horizons"),
        ("ridge", "model ranges", lambda a: a[:, ::-1], "out of order"),
        ("ridge", "model follow_up", lambda _: float("nan"), "not finite"),
        ("ridge", "model censoring cuts", lambda a: a[1:], "number of periods"),
        ("ridge", "model notes", lambda _: [{"kind": "few_patients", "facts": {}}], "least"),
        ("ridge", "model surprise", lambda _: 1, "later version"),
        ("rsf", f"{FIRST} trees children", lambda a: np.minimum(a, 1), "out of place"),
        ("rsf", f"{FIRST} trees column", lambda a: a + 50, "column that it lacks"),
        ("rsf", f"{FIRST} survival", lambda a: a + 0.5, "out of range"),
        ("xgb", f"{FIRST} value", lambda a: a[1:], "number of values"),
        ("ddh", f"{FIRST} tuning hidden", lambda _: 10**6, "number of weights"),
    ],
)
def test_what_is_loaded_is_checked(name, path, change, said):
    with pytest.raises(HapsError, match=said):
        Haps.load(changed(saved(Haps.load(RELEASED / f"{name}.haps")), path, change))


@pytest.mark.parametrize("name", ["aft", "ddh", "km", "xgb"])
def test_no_array_of_format_1_may_be_infinite_below(name):
    parts = members((RELEASED / f"{name}.haps").read_bytes())
    for member in parts.keys() - {"model.json"}:
        array = np.load(io.BytesIO(parts[member]))
        if array.size and array.dtype.kind == "f":
            array.flat[-1] = -np.inf
            with pytest.raises(HapsError, match="damaged"):
                Haps.load(zipped(parts | {member: npy(array)}))


def test_a_part_named_over_and_over_is_refused_in_bounded_memory():
    parts = members((RELEASED / "km.haps").read_bytes())
    document = json.loads(parts["model.json"])
    steps = {"times": {"array": "big"}, "hazard": {"array": "big"}, "notes": []}
    *objects, censoring, fit = document["objects"]
    censoring["fields"]["pieces"] = [{"object": len(objects)}] * 5000
    fit["fields"]["censoring"] = {"object": len(objects) + 1}
    document["objects"] = [*objects, {"class": "KaplanMeierFit", "fields": steps}, censoring, fit]
    file = zipped(parts | {"big.npy": npy(np.zeros(10**6)), "model.json": json.dumps(document)})
    tracemalloc.start()
    with pytest.raises(HapsError, match="limit of 8 passes"):
        Haps.load(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 8e6


def test_a_header_cannot_ask_for_memory():
    parts = members((RELEASED / "km.haps").read_bytes())
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
    np.lib.format.write_array_header_1_0(out := io.BytesIO(), header)
    with pytest.raises(HapsError, match="buffer is smaller"):
        Haps.load(zipped(parts | {"0.npy": out.getvalue()}))


def test_the_limits_are_named(monkeypatch):
    for limit in ("MAX_DOCUMENT_BYTES", "MAX_BYTES"):
        monkeypatch.setattr(f"haps_core.storage.archive.{limit}", 1000)
        with pytest.raises(HapsError, match=r"too large.*limit"):
            Haps.load(RELEASED / "km.haps")
