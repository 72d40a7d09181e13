from haps_core.models.optional_packages import XGBOOST
from tests.packages import needs


def test_a_study_can_be_started_watched_and_stopped(open_app):
    app = open_app("studies")
    app.type("Replications", 2000)
    app.click("Start")
    app.sees("Length against each baseline")
    app.sees("s left")
    app.click("Stop")
    app.sees("0 failed. Start again to resume.")
    app.sees("of 2,000 replications")
    assert app.main.locator(".js-plotly-plot").count() == 4


@needs(XGBOOST)
def test_the_model_page_fits_another_learner_and_variant(open_app):
    app = open_app("model")
    app.type("Landmarks (years)", "3")
    app.choose("Prediction model", "Boosted Cox")
    app.choose("Variants to compare", "HAPS-A", "stMultiSelect")
    app.click("Fit")
    app.main.get_by_role("cell", name="HAPS-A").wait_for()
