"""The notes on one patient, which give them a verdict of their own."""

from haps_core.base.formatting import listed, percent
from haps_core.notes.severity import CAUTION, GRAVE, REMARK, Kinds


def _outside(
    covariate: str, value: str, above: bool, limit: str, far: bool, trimmed: bool = False
) -> str:
    side, most = ("above", "at most") if above else ("below", "at least")
    who, most = ("nearly everyone", f"all but a few had {most}") if trimmed else ("anyone", most)
    return f"{covariate} {value} is {'far ' * far}{side} {who} in the study ({most} {limit})"


def _chances_off(mean: float, largest: float, luck: float) -> str:
    average, most, by_luck = (max(round(100 * gap), 1) for gap in (mean, largest, luck))
    return (
        f"When tested, the chances were off by up to {average} in 100 on average (luck alone gives "
        f"about {by_luck}), and by {most} in the worst group"
    )


def _far(factor: float, rescaled: str, unit: str, other_unit: str = "", **found: object) -> str:
    remedy = f"Check the value, and that it is in {unit or 'the same unit as the study'}"
    if other_unit:
        remedy = f"Is it in {other_unit}? That is {rescaled} {unit}. Correct it"
    elif factor != 1:
        how = f"Divided by {factor:,g}" if factor > 1 else f"Multiplied by {1 / factor:,g}"
        remedy = (
            f"{how} it would be {rescaled}, within the study's values: is it in another unit, or "
            "is the decimal point misplaced? Correct it"
        )
    return f"{_outside(far=True, **found)}. {remedy}"  # type: ignore[arg-type]


def _gap(missing: tuple[str, ...], old: tuple[str, ...], best: str) -> str:
    parts = [f"Not recorded: {listed(missing)}"] if missing else []
    parts += [f"Older than is usual in the study: {listed(old)}"] if old else []
    advice = f". Knowing {best} would narrow it most" if best else ""
    found = ". ".join(parts) or "Few results are recorded"
    return f"{found}. The range allows for what is not known{advice}"


PATIENT: Kinds = {
    "unreadable": (GRAVE, lambda text: text),
    "read_loosely": (CAUTION, lambda text: text),
    "fixed_value_changed": (
        CAUTION,
        lambda name: (
            f"{name} differs between visits, as it never did in the study. The latest is used"
        ),
    ),
    "follow_up_ended": (
        GRAVE,
        lambda time: f"Their follow-up ended at {time}, so there is no answer at a later time",
    ),
    "no_visit_yet": (
        GRAVE,
        lambda time: f"Their first visit is at {time}, so there is no answer before it",
    ),
    "origin_assumed": (
        CAUTION,
        lambda origin, day: (
            f"No date of {origin} was given, so it is taken to be {day}. If it was earlier, give it"
        ),
    ),
    "later_visits": (
        REMARK,
        lambda count: f"Visits after the time of this answer are not used ({count})",
    ),
    "no_time": (GRAVE, lambda: "No time was given for this patient"),
    "outside_span": (
        GRAVE,
        lambda tau, first, last: (
            f"They are at {tau}, and this model answers only "
            + (f"at {first:,g}" if first == last else f"from {first:,g} to {last:,g}")
            + ". Check the dates, or ask for a model that covers their time"
        ),
    ),
    "far_outside_study": (GRAVE, _far),
    "outside_study": (
        CAUTION,
        lambda **found: f"{_outside(far=False, **found)}. Check the value and its unit",
    ),
    "implausible_combination": (
        CAUTION,
        lambda values: (
            f"{' together with '.join(values)} is an unusual combination, hardly seen in the "
            "study. Check both"
        ),
    ),
    "too_little_known": (
        GRAVE,
        lambda missing, best: (
            f"Nearly nothing that matters is known. Not recorded: {listed(missing)}. Give {best} "
            "first"
        ),
    ),
    "important_gap": (CAUTION, _gap),
    "minor_gap": (REMARK, _gap),
    "typical_assumed": (
        CAUTION,
        lambda values: f"Not given, so the study's typical value is assumed: {'; '.join(values)}",
    ),
    "old_taken_as_new": (
        CAUTION,
        lambda old: f"Old values are taken to hold still: {listed(old)}",
    ),
    "history_assumed": (
        CAUTION,
        lambda: "There are no values from entry, so the earlier course is guessed",
    ),
    "no_promise": (
        CAUTION,
        lambda: (
            "This model does not widen the range for that, so it makes no promise to this patient"
        ),
    ),
    "earlier_value_used": (
        REMARK,
        lambda values: (
            f"Blank at the latest visit, so an earlier value is used: {'; '.join(values)}"
        ),
    ),
    "chances_off": (CAUTION, _chances_off),
    "weak_for_such_patients": (
        CAUTION,
        lambda who, coverage: (
            f"Among held-out patients {who}, the range held only about {percent(coverage)} of the "
            "time. The estimate is rough, but lower than chance would explain"
        ),
    ),
}
