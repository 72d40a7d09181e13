"""The Patient and Calculator pages without a browser, and the answers that they draw."""

import io
import re

from haps_core.app import link
from tests.pages.drawing import file_of, page, visitor_of


def opened(name="patient", model=None, **state):
    app = page(name)
    for key, value in state.items():
        app.session_state[key] = value
    return with_model(app, model) if model else app


def with_model(app, model):
    """Load this model's file in the calculator."""
    model.save(file := io.BytesIO())
    visitor_of(app).use_model("calculator_model", file_of(file.getvalue(), "model.haps"))
    return app


def shown(app, **choices):
    """Draw the page, after following a link with these choices, and return its text."""
    if choices:
        asked = {key: str(value) for key, value in choices.items()}
        followed = link.follow(visitor_of(app), app.session_state["selection"], asked)
        assert not followed.problem
        app.session_state["selection"] = followed.selection
    assert not app.run().exception, (app.exception[0].value, app.exception[0].stack_trace[-3:])
    kinds = (app.header, app.markdown, app.caption, app.info, app.warning, app.error)
    return re.sub(r"[\\*\u2060]", "", " ".join(each.value for kind in kinds for each in kind))


def click(app, label):
    (button,) = (each for each in app.main.button if each.label == label)
    assert not button.disabled
    button.click()
    return shown(app)
