import subprocess
import sys

from tests.helpers import ROOT

SCRIPT = """
import sys
import haps_core.cli
from haps_core import Haps, load_example
Haps([0, 3], ["haps", "haps-dr", "lm"]).fit(load_example("pbcseq")).held_out().coverage()
print(*sys.modules)
import pages.patient, pages.data, pages.model, pages.diagnostics, pages.studies, pages.learn
print(*sys.modules)
"""


def test_heavy_libraries_load_only_when_needed():
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True, cwd=ROOT)
    library, app = (set(line.split()) for line in output.splitlines())
    assert "streamlit" not in library
    assert not app & {"jax", "xgboost", "lifelines", "sksurv", "sklearn", "distributed"}
