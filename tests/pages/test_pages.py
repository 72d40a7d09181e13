"""Every tab, on awkward cohorts and settings, ends in a result or a clear message."""

import re

import numpy as np
import pytest

from haps_core import check_cohort, load_example, simulate
from tests.helpers import SAMPLES, allow_notes, outcomes_cohort
from tests.pages.drawing import page, turn_to

TABS = {
    "patient": ["Over time", "What if", "What moved it", "Find a patient"],
    "data": ["This cohort"],
    "model": ["Fit", "Compare models", "Save, load and score", "Code"],
    "diagnostics": ["Overview", "For whom", "Model fit", "What matters", "Sensitivity"],
}
TIMES = np.random.default_rng(0).exponential(size=80)
CASES = {
    "eight patients": (lambda: simulate(n=8), {}),
    "eight, published": (lambda: simulate(n=8), {"published": True, "folds": 1}),
    "no covariates": (lambda: outcomes_cohort(TIMES, np.arange(80) % 2), {}),
    "one event": (lambda: outcomes_cohort(TIMES, np.arange(80) == 3, x=TIMES.round()), {}),
    "an empty column": (lambda: outcomes_cohort(TIMES, 1, x=np.nan, c="a"), {}),
    "gaps, in days": (lambda: check_cohort(SAMPLES / "lung.csv").cohort, {"methods": ("lm",)}),
    "lower bounds": (lambda: load_example("colon"), {"published": True, "sets": "lower"}),
    "a baseline": (lambda: load_example("colon"), {"methods": ("trunc",), "sets": "shortest"}),
}


@allow_notes
@pytest.mark.parametrize("case", CASES)
def test_no_crash_and_no_raw_number(case):
    make, options = CASES[case]
    app = page("patient", cohort=make(), **options)
    app.session_state["ratios"] = True
    for name, tabs in TABS.items():
        for tab in tabs:
            turn_to(app, name, tab).run()
            assert not app.exception, (
                tab,
                app.exception[0].stack_trace[-3:],
                app.exception[0].value,
            )
            assert not [b for b in app.button if "default settings" in b.label], app.error[0].value
            kinds = (app.markdown, app.caption, app.info, app.warning, app.error, app.table)
            shown = " ".join(str(each.value) for kind in kinds for each in kind)
            assert not re.search(r"\b(inf|nan)\b", shown), tab
