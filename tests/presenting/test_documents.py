from dataclasses import replace

import pytest

from haps_core import Cohort, Haps
from haps_core.base.formatting import Clock
from haps_core.cohort.provenance import Provenance
from haps_core.presenting.answer import Answer
from haps_core.presenting.documents.analysis_report import analysis_report
from haps_core.presenting.documents.patient_summary import patient_summary
from tests.helpers import allow_notes
from tests.patient.cases import study_case

MARKUP = "</script><u>x"


@pytest.mark.slow
@allow_notes
def test_users_text_stays_text_and_the_future_stays_out(pbcseq):
    rows = pbcseq.to_frame().assign(id=lambda f: MARKUP + f["id"].astype(str))
    rows[MARKUP] = rows.pop("edema").map({0: "none", 0.5: MARKUP, 1: MARKUP})
    cohort, clock = Cohort.from_intervals(rows), Clock("years", 12)
    model, patient = Haps([0, 3, 5]).fit(cohort), MARKUP + "242"
    case = study_case(model, cohort, patient)
    summary = patient_summary(case, Answer(case.prognosis(3), clock), MARKUP)
    report = analysis_report(model.fitted, model.held_out(), 3, 0.2, "haps", clock, MARKUP, MARKUP)
    for page in (summary, report):
        assert "<u>x" not in page
        assert "&lt;u&gt;x" in page
    assert "year 5" not in summary
    assert "u&gt;x242" not in report


@allow_notes
def test_the_report_accounts_for_every_patient(pbcseq):
    model = Haps([3]).fit(replace(pbcseq, provenance=Provenance(incomplete=7)))
    report = analysis_report(
        model.fitted, model.held_out(), 3, 0.2, "haps", Clock("years", 12), "", ""
    )
    assert "Patients read: 319. Left out for lack of a time or a status: 7." in report
    gone = pbcseq.time <= 3
    counts = 3, (gone & pbcseq.event).sum(), (gone & ~pbcseq.event).sum(), (~gone).sum()
    assert "".join(f"<td>{count}</td>" for count in counts) in report
    assert "Authors to write:" in report
