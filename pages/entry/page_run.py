"""The script that Streamlit runs for every page.

If a ``pages/`` folder lay beside it, a cold server would run that folder's files in its place.
"""

from pages.components.page_frame import route

route()
