"""The covariates that were chosen, and the reason for each column that was not."""

from haps_core.base.errors import HapsError
from haps_core.base.text import listed
from haps_core.cohort.covariate import LOG_PREFIX
from haps_core.notes.note import note
from haps_core.reading.files.words import plain_name
from haps_core.reading.layouts.values import covariate_values
from haps_core.reading.meaning.proposal import HAS_A_PART, Proposal
from haps_core.reading.report import LEFT_OUT, WARNING


def add_covariates(proposal: Proposal) -> tuple[dict[str, int], dict[str, str]]:
    """Put each chosen covariate with its table. Gives their order, and why others were left out."""
    mapping, report, offered = proposal.mapping, proposal.report, proposal.offered
    by_plain_name = {plain_name(name): name for name in offered}

    def own(name: str) -> str:
        if name not in offered and plain_name(name) not in by_plain_name:
            raise HapsError(
                f"There is no column or test '{name}'. Choose from: {listed(offered, 30)}."
            )
        return name if name in offered else by_plain_name[plain_name(name)]

    logs, categories = ([*map(own, names or ())] for names in (mapping.log, mapping.categories))
    chosen: dict[str, str] = {}
    for name in [*(mapping.covariates or ()), *logs, *categories]:
        if name.startswith(LOG_PREFIX) and plain_name(name) not in by_plain_name:
            logs.append(own(name := name.removeprefix(LOG_PREFIX)))
        if name not in proposal.follow.switches:
            chosen.setdefault(own(name), name)
    order: dict[str, int] = {}
    unreadable = {}
    for source, name in chosen.items():
        records, measure = proposal.tables[source in proposal.lab_measures], offered[source]
        try:
            covariate, values = covariate_values(
                records.rows, measure, name, source in logs, source in categories
            )
        except HapsError as error:
            if not records.guessed or source in logs + categories:
                raise
            report.add(WARNING, f"'{source}' is not used. {str(error).removesuffix('.')}")
            unreadable[source] = "it could not be read"
            continue
        records.covariates.append((covariate, measure.places, values))
        order[covariate.name] = len(order)
        if source in proposal.leaks:
            report.doubt(note("possible_leak", column=source, reason=proposal.leaks[source]))
        if mapping.layout == "labs" and source in proposal.lab_measures.keys() & proposal.measures:
            report.add(LEFT_OUT, f"The patient table's '{source}', in favour of the lab table's")
    return order, unreadable | _report_unused(proposal, [n for n in offered if n not in chosen])


def _report_unused(proposal: Proposal, unused: list[str]) -> dict[str, str]:
    why: dict[str, str] = {}
    reasons: dict[str, list[str]] = {}
    for name in unused:
        reason = proposal.unsuited.get(name, "it was not chosen")
        if reason != HAS_A_PART:
            why[name] = proposal.leaks.get(name, reason)
            reasons.setdefault(why[name], []).append(f"'{name}'")
    for reason, names in reasons.items():
        which = "Column" if len(names) == 1 else "Each of"
        proposal.report.add(LEFT_OUT, f"{which} {', '.join(names)}: {reason}")
    return why
