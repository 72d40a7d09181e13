from streamlit.testing.v1 import AppTest

from pages.components import session
from tests.helpers import allow_notes


def script():
    import streamlit as st

    from pages.components import session, sidebar
    from pages.components.model import saving, scoring

    sidebar.show()
    view = session.view()
    scoring.show(view)
    st.session_state["shared_card"] = view.model.fitted.card
    if count := st.session_state.get("others"):
        others = view.cohort.subset(view.cohort.ids[:count])
        saving.recalibration(view, view.model, others, view.model.evaluate(others))


def opened(**state):
    app = AppTest.from_function(script, default_timeout=120)
    options = session.DEFAULTS | {"predictor": "cox", "methods": ("haps",)}
    for key, value in {"options": options, **state}.items():
        app.session_state[key] = value
    return app.run()


@allow_notes
def test_the_texts_reach_the_card_but_not_the_shared_model_or_another_cohort():
    app = opened()
    next(box for box in app.text_input if box.label == "Title").set_value("Liver").run()
    assert app.session_state["card"]["title"] == "Liver"
    assert any(each.value.startswith("Liver") for each in app.caption)
    assert app.session_state["shared_card"].title == "Liver disease (pbcseq)"
    app.session_state["cohort"] = "colon"
    assert app.run().session_state["card"]["title"] == "Colon cancer (colon)"


@allow_notes
def test_too_few_patients_to_recalibrate_is_a_message():
    app = opened(others=20)
    next(button for button in app.button if button.label == "Recalibrate").click().run()
    assert not app.exception
    assert any("Too few patients to recalibrate" in each.value for each in app.warning)
