"""The packages that some learners need, and that some machines cannot have."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from haps_core.base.errors import MissingPackageError


@dataclass(frozen=True)
class Package:
    """A package's ``name``, the ``modules`` that must load, and the ``remedy`` if they do not."""

    name: str
    modules: tuple[str, ...]
    remedy: str

    @property
    def installed(self) -> bool:
        """Whether it is there. This imports nothing, so it is quick, but it may yet not load."""
        return all(find_spec(module.partition(".")[0]) for module in self.modules)


@dataclass(frozen=True)
class Requirement:
    """The package without which a ``learner``, named as the subject of a sentence, cannot work."""

    learner: str
    package: Package

    def check(self, choice: str = "learner") -> None:
        """Import the package, or raise an error that advises another ``choice``."""
        try:
            for module in self.package.modules:
                import_module(module)
        except Exception as error:  # A compiled library may fail to load with any error.
            fault = "is installed but does not load" if self.package.installed else "is missing"
            raise MissingPackageError(
                f"{self.learner} needs the package {self.package.name}, which {fault}. "
                f"{self.package.remedy} Or choose another {choice}."
            ) from error


SCIKIT_SURVIVAL = Package(
    "scikit-survival",
    ("sksurv.tree",),
    "Run 'pip install scikit-survival', which may need a compiler; the README gives a way without "
    "one, under Installing.",
)
JAX = Package(
    "JAX",
    ("jax", "equinox", "optax"),
    "Run 'pip install jax equinox optax'; an Intel Mac has no JAX, so use another machine.",
)
XGBOOST = Package(
    "xgboost",
    ("xgboost",),
    "Run 'pip install xgboost'; on macOS, also run 'brew install libomp'.",
)


def requirement_of(learner: object) -> Requirement | None:
    """What a learner needs beyond the packages that every machine has."""
    found = getattr(learner, "requirement", None)
    return found if isinstance(found, Requirement) else None
