"""Fitting the first example while the browser loads, for the first session only."""

from concurrent.futures import Future
from threading import Thread

from haps_core.base.options import without_flags
from haps_core.base.quiet import quiet
from pages.components import session
from pages.components.analysis import Analysis


def begin() -> None:
    """Start the fit, before the server starts."""
    fit: Future[Analysis] = Future()
    session.AHEAD.append(fit)
    Thread(target=_fit, args=(fit,), name="haps-head-start", daemon=True).start()


def _fit(fit: Future[Analysis]) -> None:
    try:
        with quiet(), without_flags():
            source = session.example(session.FIRST_COHORT)
            options = session.DEFAULTS | session.suited_to(source)
            fit.set_result(Analysis(source, options, lambda share, step: None))
    except Exception as error:
        fit.set_exception(error)
