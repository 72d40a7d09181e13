"""The learners by name. A line here puts a learner in the library, the CLI and the app."""

from dataclasses import dataclass, replace

from haps_core.errors import HapsError
from haps_core.models.cox import Cox
from haps_core.models.km import KaplanMeier
from haps_core.models.protocol import Fitted, Learner, SurvivalData


@dataclass(frozen=True)
class Entry:
    """A learner's label and tuning. ``published`` is the paper's, where that differs."""

    label: str
    default: Learner
    published: Learner | None = None
    censoring: bool = True


LEARNERS = {
    "cox": Entry("Cox regression", Cox()),
    "km": Entry("Kaplan–Meier (no covariates)", KaplanMeier()),
}


def learner_names(role: str) -> list[str]:
    """The learners that can serve as ``"predictor"`` or as ``"censoring"`` model."""
    return [name for name, entry in LEARNERS.items() if role == "predictor" or entry.censoring]


def resolve(choice: object, role: str, published: bool) -> Learner:
    """The learner that a name or a configured object stands for."""
    if isinstance(choice, str) and choice in learner_names(role):
        entry = LEARNERS[choice]
        return (entry.published if published else None) or entry.default
    if isinstance(choice, Learner) and not isinstance(choice, type):
        return choice
    raise HapsError(
        f"{role} is {choice!r}. Choose from {', '.join(learner_names(role))}, "
        "or give a configured learner."
    )


def fit_learner(learner: Learner, data: SurvivalData, seed: int) -> Fitted:
    """Fit, or fall back to a flat curve where there is no event to learn from."""
    if not data.event.any():
        note = "there are no events to learn from, so everyone has the same flat curve"
        return replace(KaplanMeier().fit(data), notes=(note,))
    return learner.fit(data, seed) if data.x.shape[-1] else KaplanMeier().fit(data)
