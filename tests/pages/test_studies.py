"""What the Studies page takes from the other pages, and what it keeps."""

import time

from haps_core.app.study_results import designed
from haps_core.studies.study_design import replicate
from tests.pages.drawing import click, control, facts_of, options_of, page, shown, visitor_of


def test_a_simulated_study_leaves_the_cohorts_competing_exits_behind():
    app = page("studies", cohort="mgus2")
    control(app.run(), "selectbox", "Study").select("simulated").run()
    visitor = visitor_of(app)
    assert options_of(app)["competing"] == ("death",)
    cohort = visitor.derived.source(facts_of(app)).cohort
    result = replicate(designed(visitor.workspace.study, cohort, options_of(app), 0.2), 0, 0)
    assert result["error"] == ""
    assert {row["tau"] for row in result["rows"]} == {0, 3, 6}


def finished(app, replications):
    control(app, "number_input", "Replications").set_value(replications).run()
    click(app, "Start")
    while visitor_of(app).jobs.running:
        time.sleep(0.05)
    return shown(app.run())


def test_a_studys_design_and_replications_outlast_a_reload_and_a_shorter_or_other_run():
    app = page("studies", predictor="km", censoring="km", folds=2, marker_model=False).run()
    control(app, "selectbox", "Study").select("simulated").run()
    control(app, "number_input", "Patients").set_value(150)
    assert "3 of 3 replications finished" in finished(app, 3)
    visitor = visitor_of(app)
    results = visitor.jobs.all[0].finished
    assert "2 more are kept" in finished(app, 1)

    app = page("studies")
    app.session_state["visitor"] = visitor
    assert "1 of 1 replications finished" in shown(app.run())
    assert control(app, "number_input", "Patients").value == 150
    control(app, "number_input", "Patients").set_value(120).run()
    assert "of other choices than those above" in shown(app)
    assert "150 patients" in shown(app)
    assert "120 patients" in finished(app, 1)
    control(app, "number_input", "Patients").set_value(150)
    assert "3 of 3 replications finished" in finished(app, 3)
    assert all(a is b for a, b in zip(visitor.jobs.all[-1].finished, results, strict=True))
