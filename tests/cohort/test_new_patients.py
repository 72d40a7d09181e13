"""Each form of a table of patients is read once, and a fault is the same whoever meets it."""

import numpy as np
import pandas as pd
import pytest

from haps_core import Cohort, HapsError, HapsWarning
from haps_core.cohort import frame_columns
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.new_patients import Intake

COVARIATES = (
    Covariate("log_bili", "Bilirubin", "mg/dl", log=True),
    Covariate("arm", levels=("A", "B")),
)
VISITS = pd.DataFrame(
    {"id": [8, 7, 8], "start": [2, 0, 0], "bili": [4.0, 1.0, 2.0], "arm": ["B", "A", "B"]}
)
FORMS = {
    "visits": lambda rows: rows,
    "values by name": lambda rows: rows.to_dict("list"),
    "intervals": lambda rows: rows.assign(stop=[5, 3, 2], event=[1, 0, 0]),
    "cohort": lambda rows: Cohort.from_intervals(rows.assign(stop=[5, 3, 2], event=[1, 0, 0])),
}


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_each_column_is_converted_once(form, lenient, monkeypatch):
    patients, converted, usual = FORMS[form](VISITS), [], frame_columns._stored

    def counted(column, covariate):
        converted.append(column.name)
        return usual(column, covariate)

    monkeypatch.setattr(frame_columns, "_stored", counted)
    intake = Intake(COVARIATES, lenient=lenient)
    cohort, faults = intake.read(patients)
    np.testing.assert_allclose(cohort.values, [[0, 0], [np.log(2), 1], [np.log(4), 1]])
    assert not faults
    assert intake.read(cohort)[0] is cohort
    assert converted == ["bili", "arm"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bili": [-4.0, 1.0, 2.0]}, "'bili' is -4. Give a number above 0"),
        ({"arm": ["C", "A", "B"]}, "'arm' is 'C'. The model knows A, B"),
    ],
)
def test_a_bad_cell_is_refused_or_returned_in_the_same_words(form, change, words):
    patients = FORMS[form](VISITS.assign(**change))
    with pytest.raises(HapsError, match=rf"Patient 8 \(row \d\): {words}"):
        Intake(COVARIATES).read(patients)
    cohort, faults = Intake(COVARIATES, lenient=True).read(patients)
    assert faults == [(8, 2, words, True)]
    assert cohort.measured.sum() == 5


@pytest.mark.parametrize("start", [0, -1, None, "soon"])
def test_visits_that_cannot_be_ordered_cost_only_their_own_patient(start):
    visits = VISITS.assign(start=[start, 0, 0])
    with pytest.raises(HapsError, match=r"Patient 8 .* time"):
        Intake(COVARIATES).read(visits)
    cohort, faults = Intake(COVARIATES, lenient=True).read(visits)
    assert [(each.id, each.time) for each in faults] == [(8, -np.inf)]
    assert cohort.ids[cohort.patient].tolist() == [7, 8]


def test_values_by_name_are_converted_from_another_unit_as_a_table_is():
    with pytest.warns(HapsWarning, match="converted") as caught:
        cohort, _ = Intake(COVARIATES).read({"bili (umol/L)": 17.1, "arm": "A"})
    assert len(caught) == 1
    assert cohort.values[0, 0] == pytest.approx(0, abs=1e-3)
