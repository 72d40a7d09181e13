"""A model's card as text, as HTML for a notebook, and as plain data."""

import math
from dataclasses import asdict, dataclass
from html import escape
from typing import Any

from haps_core.base.notebook import without_mathematics
from haps_core.diagnostics.card_facts import check_notes
from haps_core.diagnostics.verdict import level_of
from haps_core.fitting.card_data import TEXTS
from haps_core.fitting.fitted_model import FittedModel
from haps_core.presenting.card_text import card_sections
from haps_core.presenting.reading_summary import besides_doubts, unsettled


@dataclass(frozen=True, repr=False, eq=False)
class ModelCard:
    """A summary of a fitted model for its users: purpose, training data, coverage and limits.

    :meth:`Haps.card` makes one. Print it, show it in a notebook, or call :meth:`to_dict`.
    """

    _fitted: FittedModel

    def __repr__(self) -> str:
        blocks = []
        for heading, body in card_sections(self._fitted):
            lines = body if isinstance(body, list) else _aligned([list(body), *body.to_numpy()])
            blocks.append("\n  ".join([heading, *lines]))
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        parts = []
        for heading, body in card_sections(self._fitted):
            parts.append(f"<h4>{escape(heading)}</h4>")
            if isinstance(body, list):
                parts += [f"<p>{escape(line)}</p>" for line in body]
            else:
                parts.append(body.to_html(index=False))
        return without_mathematics("".join(parts))

    def to_dict(self) -> dict[str, Any]:
        """The card as plain data.

        Returns
        -------
        dict
            Ready for JSON, with the numbers unrounded. What is unknown is None.
        """
        fit, card = self._fitted, self._fitted.card
        studies = {"study": card.study, "recalibrated_on": card.recalibrated_on}
        raised = [each for check in card.ranges for each in check.notes]
        return {
            **{name: getattr(card, name) or None for name in (*TEXTS, "date", "version")},
            "for_sharing": card.for_sharing,
            "time_unit": fit.time_unit or None,
            "span": list(fit.span),
            "horizon": _finite(fit.spec.horizon),
            **{name: facts and asdict(facts) for name, facts in studies.items()},
            "covariates": [
                {"name": c.source, "label": c.short, "unit": c.unit, "levels": list(c.words)}
                | {"help": c.help, "codes": dict(c.codes), "other_units": c.accepted_units}
                | {"known": c.known or None}
                | {"range": None if c.words else [_finite(end) for end in c.natural(ends)]}
                for c, ends in zip(fit.covariates, fit.ranges, strict=True)
            ],
            "coverage": [
                {"tau": c.tau, "method": c.method, "alpha": c.alpha, **asdict(c.coverage)}
                | {"verdict": level_of(check_notes(fit, c))}
                | {"reasons": [str(each) for each in check_notes(fit, c)]}
                | {"by_risk": [{"group": g.name, **asdict(g.coverage)} for g in c.groups]}
                for c in card.ranges
            ],
            "clinic": [
                {"case": c.kind, "alpha": c.alpha, "covariate": c.covariate or None}
                | {"visit_age": [c.low, c.high] if c.kind == "visit_age" else None}
                | asdict(c.coverage)
                for c in card.clinic
            ],
            "chances": [asdict(check) for check in card.chances],
            "doubts": [str(each) for each in unsettled([*fit.notes, *raised])],
            "fallbacks": besides_doubts(fit.notes),
        }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _aligned(rows: list[Any]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
