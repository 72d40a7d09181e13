"""Running a line of JavaScript in the page, for what Streamlit has no call for."""

import json

import streamlit as st

UNSEEN = "[data-testid=stElementContainer]:has(.haps-script), .st-key-reclaim { display: none }"


def run(code: str, **values: object) -> None:
    """Run ``code`` with these constants, once for each change of them."""
    given = json.dumps(values).replace("<", "\\u003c")
    script = f"<script>{{ const {{ {', '.join(values)} }} = {given}; {code} }}</script>"
    st.html(f'<span class="haps-script"></span>{script}', unsafe_allow_javascript=True)
