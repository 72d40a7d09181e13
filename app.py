"""The HAPS app. Start it with ``haps app`` or ``streamlit run app.py``."""

from pathlib import Path

import streamlit as st

from pages.components import middleware, startup

script = Path(__file__).parent / "pages/entry/page_run.py"
app = st.App(script, lifespan=startup.lifespan, middleware=middleware.STACK)
