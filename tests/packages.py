"""The optional packages: which this machine lacks, and how a test hides the rest."""

import sys

import pytest

from haps_core.base.errors import MissingPackageError
from haps_core.models.optional_packages import JAX, SCIKIT_SURVIVAL, XGBOOST, Requirement

PACKAGES = (SCIKIT_SURVIVAL, JAX, XGBOOST)


def _works(package):
    if package is not XGBOOST or sys.platform != "darwin":
        return package.installed
    try:  # It may lack libomp, which only importing shows.
        Requirement("", package).check()
    except MissingPackageError:
        return False
    return True


ABSENT = [package for package in PACKAGES if not _works(package)]


def top_modules(packages):
    return {module.partition(".")[0] for package in packages for module in package.modules}


def is_for_an_absent_package(error):
    if isinstance(error, ModuleNotFoundError):
        return error.name in top_modules(ABSENT)
    return isinstance(error, MissingPackageError) and bool(ABSENT)


def needs(*packages):
    """For a test that does not see the error itself, as when another process meets it."""
    absent = [package.name for package in packages if package in ABSENT]
    return pytest.mark.skipif(bool(absent), reason=f"It needs {' and '.join(absent)}.")


def hide(monkeypatch):
    for name in top_modules(PACKAGES) | {name for each in PACKAGES for name in each.modules}:
        monkeypatch.setitem(sys.modules, name, None)
