"""What is set once for the whole server, before it answers anyone."""

import os
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import streamlit as st
from starlette.formparsers import MultiPartParser
from threadpoolctl import threadpool_limits

from haps_core import HapsError
from haps_core.app.derived import Derived
from haps_core.app.model_actions import MODEL_VARIABLE
from haps_core.app.workspace import FIRST_COHORT, Workspace
from haps_core.base.option_names import without_flags
from haps_core.base.single_threaded import ONE_THREAD
from haps_core.base.thread_warnings import patch_lifelines, quiet
from pages.components import access, streamlit_internals

# Entra ID names up to 200 groups in a sign-in's cookies, which then take about 16 KB.
MAX_COOKIE_BYTES = 32 * 1024


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Set the server up, and fit the first example while the browser loads."""
    prepare()
    _check_access()
    if not os.environ.get(MODEL_VARIABLE):
        threading.Thread(target=_fit_first_example, name="haps-fit-ahead", daemon=True).start()
    if not st.get_option("server.headless"):
        threading.Thread(target=streamlit_internals.open_browser, daemon=True).start()
    yield


def prepare() -> None:
    """Keep uploads off the disk, give each visitor one thread, and accept long cookies."""
    patch_lifelines()
    # Starlette would spool an upload over 1 MB to a file. Streamlit itself bounds their size.
    MultiPartParser.spool_max_size = sys.maxsize
    # The matrices are small, so BLAS's own threads only spin. A host's own choice stands.
    if not os.environ.keys() & ONE_THREAD.keys():
        os.environ.update(ONE_THREAD)  # for libraries that are not loaded yet
        threadpool_limits(1)
    streamlit_internals.accept_headers_up_to(MAX_COOKIE_BYTES)


def _fit_first_example() -> None:
    # A fit that fails is made again by the page, which shows why.
    with suppress(HapsError), quiet(), without_flags():
        Derived().analysis(Workspace().cohorts[FIRST_COHORT])


def _check_access() -> None:
    try:
        is_off = access.policy() is None
        problem = access.exposure_warning(st.get_option("server.address")) if is_off else ""
    except HapsError as error:
        problem = str(error)
    if problem:
        print(f"Warning: {problem}", file=sys.stderr, flush=True)
