"""``haps app --model`` on loopback, and the model that the full app fits unasked."""

import sys

from haps_core import Haps
from haps_core.censoring.horizon import suggested_landmarks
from tests.browser.driver import serve


def as_in_the_app(cohort, tau):
    model = Haps.recommended(suggested_landmarks(cohort))
    return model.fit(cohort).at(tau)


def serve_model(path, **options):
    """As ``serve``, whose own arguments must come first."""
    start = f"import sys, haps_core.cli as c; sys.argv += ['--model', {str(path)!r}]; c.main()"
    return serve((sys.executable, "-c", start), **options)
