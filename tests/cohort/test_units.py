import pytest

from haps_core.cohort.covariate import Covariate
from haps_core.cohort.units import split_heading

C, H, N, OXYGEN = 12.011, 1.008, 14.007, 15.999


@pytest.mark.parametrize(
    ("name", "unit", "grams_a_mole"),
    [
        ("Total bilirubin", "umol/l", 33 * C + 36 * H + 4 * N + 6 * OXYGEN),
        ("creat", "µmol/L", 4 * C + 7 * H + 3 * N + OXYGEN),
        ("fastingGlucose", "mmol/L", 6 * C + 12 * H + 6 * OXYGEN),
        ("hdl", "mmol/l", 27 * C + 46 * H + OXYGEN),
        ("urea", "mmol/L", C + 4 * H + 2 * N + OXYGEN),
        ("Blood urea nitrogen", "mmol/L", 2 * N),
        ("Calcium", "mmol/L", 40.078),
        ("hgb", "mmol/L", 64_458 / 4),
    ],
)
def test_a_factor_follows_from_the_molar_mass(name, unit, grams_a_mole):
    expected = 10 / grams_a_mole * (1 if unit.startswith("mmol") else 1000)
    assert Covariate(name, unit="mg/dL").factor_to(unit) == pytest.approx(expected, rel=5e-4)
    assert Covariate(name, unit=unit).factor_to("mg/dl") == pytest.approx(1 / expected, rel=5e-4)


@pytest.mark.parametrize(
    ("covariate", "unit", "factor"),
    [
        (Covariate("x", "Albumin", "g/dl"), "g/L", 10),
        (Covariate("crp", unit="mg/L"), "mg/dL", 0.1),
        (Covariate("alt", unit="U/L"), "IU/l", 1),
        (Covariate("w", unit="kg", other_units=(("lb", 2.2),)), "LB", 2.2),
        (Covariate("bili", unit="mg/dL", other_units=(("umol/L", 17.0),)), "µmol/L", 17),
        (Covariate("sodium", unit="mg/dL"), "mmol/L", None),
        (Covariate("creatine", unit="mg/dL"), "µmol/L", None),
    ],
)
def test_other_factors(covariate, unit, factor):
    assert covariate.factor_to(unit) == factor


@pytest.mark.parametrize(
    ("heading", "parts"),
    [
        ("Bilirubin (mg/dL)", ("Bilirubin", "mg/dL")),
        ("Creatinine [µmol/L]", ("Creatinine", "µmol/L")),
        ("Platelets, x10^9/L", ("Platelets", "x10^9/L")),
        ("eGFR (mL/min/1.73m2)", ("eGFR", "mL/min/1.73m2")),
        ("Bilirubin (µmol/L) at baseline", ("Bilirubin at baseline", "µmol/L")),
        ("Age_in_years", ("Age", "years")),
        ("alb_g_l", ("alb", "g/l")),
        ("BMI kg/m²", ("BMI", "kg/m²")),
        ("Stage (AJCC)", None),
        ("Sex (M/F)", None),
        ("Sex (m)", None),
        ("bili (2)", None),
        ("pack_years", None),
        ("ph.ecog", None),
    ],
)
def test_a_unit_is_found_in_a_heading(heading, parts):
    assert split_heading(heading) == (parts or (heading, ""))
