"""A Streamlit app that only draws one small figure: the floor under a cold start.

Run as a script, it takes the arguments of ``haps app``.
"""

import sys

import streamlit as st
from streamlit import runtime
from streamlit.web.cli import main

if runtime.exists():
    st.plotly_chart({"data": [{"y": [1, 2]}], "layout": {"title": {"text": "Bare"}}})
else:
    port = sys.argv[sys.argv.index("--port") + 1]
    main(
        [
            "run",
            __file__,
            f"--server.port={port}",
            "--server.headless=true",
            "--server.address=localhost",
            "--browser.gatherUsageStats=false",
        ]
    )
