"""The Patient and Calculator pages without a browser, and the answers that they draw."""

import re

from streamlit.testing.v1 import AppTest


def _script():
    import streamlit as st

    from pages.components import link, page_frame, sidebar

    if (page := st.session_state["page"]) == "patient":
        assert not link.follow(st.session_state.pop("asked", {}))
        sidebar.show()
    page_frame.show_page(page)


def opened(page="patient", **state):
    app = AppTest.from_function(_script, default_timeout=120)
    for key, value in {"page": page, **state}.items():
        app.session_state[key] = value
    return app


def shown(app, **link):
    """Draw the page, after following a link with these choices, and return its text."""
    if link:
        app.session_state["asked"] = {key: str(value) for key, value in link.items()}
    assert not app.run().exception, (app.exception[0].value, app.exception[0].stack_trace[-3:])
    kinds = (app.header, app.markdown, app.caption, app.info, app.warning, app.error)
    return re.sub(r"[\\*\u2060]", "", " ".join(each.value for kind in kinds for each in kind))


def click(app, label):
    (button,) = (each for each in app.button if each.label == label)
    assert not button.disabled
    button.click()
    return shown(app)
