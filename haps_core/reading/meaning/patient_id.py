"""Finding the patient's id: the column within which the others stay the same."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from haps_core.base.formatting import listed
from haps_core.base.option_names import option
from haps_core.notes.note import note
from haps_core.reading.files.cells import Column
from haps_core.reading.files.name_words import tokens
from haps_core.reading.files.table import ROW_NAMES
from haps_core.reading.meaning.mapping_search import USUAL_NAME, Search, is_time
from haps_core.reading.meaning.names import senses, usual_rank

PAIRS = 1000  # of rows with one value, compared for each column
SAME = 0.9  # of those pairs, for a column to count as staying the same
SURE = 25.0  # the log of the odds against so much agreement by chance
FEWEST_PATIENTS = 4
CROWDED = 6  # times as many rows as a value has on average
MAX_TIMES, MAX_SPANS = 30, 4


@dataclass(frozen=True)
class IdCandidate:
    """A column whose values repeat, and the columns that stay the same within them."""

    column: Column
    evidence: float
    steady: tuple[Column, ...]
    # Whether one of them is nearly as fine as it, as an exit time is; or its rows join end to end.
    personal: bool


def distinct(column: Column) -> int:
    """How many different values it holds."""
    return len(np.unique(column.key[column.present]))


def could_be_id(column: Column) -> bool:
    """Whole numbers or text, in every row."""
    whole = column.kind == "number" and bool((column.number % 1 == 0).all())
    return bool(column.present.all()) and (whole or column.kind == "text")


def named_as_id(column: Column) -> bool:
    """Such as "patnr", "RANDID" or "bcr_patient_barcode"."""
    sense = senses(column.name)
    return bool(sense & {"id", "patient"}) and sense <= {"id", "patient", "entry", "letter"}


def find_id(search: Search, usual_outcome: bool) -> None:
    """Settle the id. A column with a usual name is believed, unless it only numbers the rows."""
    if search.mapping.id is not None:
        return
    named, rows = search.usual("id"), len(search.table.rows)
    if len(named) == 1 and distinct(named[0]) < named[0].present.sum():
        search.fill(f"{USUAL_NAME}, and its values repeat", id=named[0].name)
        _ask_if_shared(search, named[0])
        return
    best = _best_groupings(search)
    strongest = max((each.evidence for each in best), default=0)
    personal = [each for each in best if each.personal]
    usable = [each for each in personal if could_be_id(each.column) and not _is_a_time(each.column)]
    hinted = search.free(lambda c: could_be_id(c) and (named_as_id(c) or c in named))
    hinted.sort(key=lambda c: c not in named)
    # In a table of forms or of lab tests, nothing need stay the same.
    repeating = [
        c for c in hinted if rows / 200 <= distinct(c) < rows and "patient" in senses(c.name)
    ]
    if usable:
        choice = max(usable, key=lambda g: (g.column in hinted, round(g.evidence / strongest, 2)))
        same = listed((f"'{each.name}'" for each in choice.steady), 3)
        because = f"{same} stay the same within it" if same else "its rows join end to end"
        search.fill(because, id=choice.column.name)
    elif personal:
        steady = [each.name for each in (personal[0].column, *personal[0].steady)]
        search.ask(
            f"Rows seem to repeat patients, since {listed(steady)} stay the same together, but "
            f"no column is clearly their id. Choose the {option('id')}, or '' for none.",
            asks="id",
            columns=steady,
        )
    elif len(named) == 1:
        # Gaps in a column that was only guessed must not cause a refusal.
        whole = named[0].present.all() or not usual_outcome
        search.fill(USUAL_NAME, id=named[0].name if whole else None)
    elif len(repeating) == 1:
        search.fill("it is named for a patient, and its values repeat", id=repeating[0].name)
    else:
        unique = [c for c in hinted if distinct(c) == rows and c.name != ROW_NAMES]
        # A plain file whose own ids were always set aside keeps its patients in row order.
        aside = [c for c in unique if c.kind == "text" or {"id", "mrn"} & set(tokens(c.name))]
        if unique and not (usual_outcome and aside):
            search.fill("it is named like an id, and differs on every row", id=unique[0].name)
    _doubt_repeats(search, best)


def doubt_saved_id(search: Search) -> None:
    """An id that was saved while in doubt is doubted again."""
    _doubt_repeats(search, _best_groupings(search))


def _best_groupings(search: Search) -> list[IdCandidate]:
    groupings = _groupings(search)
    strongest = max((each.evidence for each in groupings), default=0)
    return [each for each in groupings if each.evidence >= 0.8 * strongest]


def _ask_if_shared(search: Search, number: Column) -> None:
    """Where each site counts its patients from 1, the exit stays the same only within both."""
    ends = search.usual("exit_time", is_time)
    if len(ends) != 1 or usual_rank(ends[0].name, "exit_time") == 2 or search.steady(ends[0]):
        return

    def count(*columns: Column) -> int:
        return len(pd.DataFrame({k: c.key for k, c in enumerate(columns)}).drop_duplicates())

    if not 1.1 * count(number) < count(number, ends[0]) < 0.7 * len(number.key):
        return
    for site in search.free(lambda c: could_be_id(c) and distinct(c) < distinct(ends[0]) / 4):
        kind = usual_rank(site.name, "event_type") is not None
        if not kind and count(number, site, ends[0]) == count(number, site) < 0.7 * len(site.key):
            search.ask(
                f"Different patients seem to share a '{number.name}': '{ends[0].name}' stays "
                f"the same only within it and '{site.name}' together. Join those two into one "
                f"column, and choose it as the {option('id')}.",
                asks="id",
                columns=[site.name, number.name, ends[0].name],
            )
            return


def _doubt_repeats(search: Search, best: list[IdCandidate]) -> None:
    rows, personal = len(search.table.rows), any(each.personal for each in best)
    loose = [g for g in best if len(g.steady) > 1 and rows <= 12 * distinct(g.column)]
    if loose and not personal and search.mapping.id != loose[0].column.name:
        steady_names = listed(f"'{each.name}'" for each in loose[0].steady)
        search.doubts.append(
            note("rows_may_repeat", column=loose[0].column.name, steady=steady_names)
        )


def _is_a_time(column: Column) -> bool:
    return usual_rank(column.name, "exit_time") is not None or "time" in senses(column.name)


def _groupings(search: Search) -> list[IdCandidate]:
    table = search.table
    columns = [c for c in table.columns() if c.present.any()]
    rows, free = len(table.rows), {column.name for column in search.free()}
    original = ~table.cells.duplicated().to_numpy()
    counts = [np.bincount(column.key[column.present]) for column in columns]
    levels = np.array([np.count_nonzero(each) for each in counts])
    # How unlikely it is that two rows taken at random agree.
    surprise = np.array([-np.log((each**2).sum() / each.sum() ** 2) for each in counts])
    keys = np.column_stack([column.key.astype(np.int32) for column in columns])
    found, spans = [], _spans(search)
    for j, column in enumerate(columns):
        if column.name not in free or not max(FEWEST_PATIENTS, rows / 500) <= levels[j] < rows:
            continue
        # Many patients share the day on which a study closed, and all that follows from it.
        crowded = counts[j] > CROWDED * counts[j].sum() / levels[j]
        used = np.flatnonzero(original & column.present & ~crowded[column.key])
        partner = np.zeros(len(counts[j]), int)
        partner[column.key[used]] = used
        repeats = used[partner[column.key[used]] != used]
        sample = repeats[:: max(1, len(repeats) // PAIRS)]
        if len(sample) < 3:
            continue
        one, other = keys[sample], keys[partner[column.key[sample]]]
        known = (one >= 0) & (other >= 0)
        same = ((one == other) & known).sum(axis=0)
        steady = (same >= np.maximum(SAME * known.sum(axis=0), len(sample) / 2)) & (levels > 1)
        arbitrary = [
            k for k in np.flatnonzero(steady) if k != j and not _derived(columns[k], column)
        ]
        scale = len(repeats) / len(sample)
        misses = known.sum(axis=0) - same
        evidence = scale * sum(same[k] * surprise[k] - 4 * misses[k] for k in arbitrary)
        joined = could_be_id(column) and any(
            column is not a and column is not b and joins(column.key, a, b) for a, b in spans
        )
        evidence += 5 * len(repeats) * joined
        fine = [k for k in arbitrary if is_time(columns[k]) and levels[k] >= min(levels[j] / 3, 20)]
        if evidence >= SURE:
            personal = joined or (
                bool(fine)
                and len(arbitrary) > 1
                and _holds_outcome(search, [columns[k] for k in arbitrary], levels[j])
            )
            found.append(
                IdCandidate(column, evidence, tuple(columns[k] for k in arbitrary), personal)
            )
    return found


def _derived(column: Column, source: Column) -> bool:
    """Whether it is a band or a rescaling of ``source``, which says nothing about patients."""
    if not is_time(source):
        return False
    both = column.present & source.present
    # Such as the time of another event, which for most patients is the exit time too.
    if (column.number == source.number)[both].mean() > 0.5:
        return True
    _, first = np.unique(source.number[both], return_index=True)
    keys = column.key[both][first]
    if np.count_nonzero(np.diff(keys)) >= len(np.unique(keys)):
        return False
    steps = np.diff(column.number[both][first])
    return len(np.unique(keys)) <= 10 or bool((steps >= 0).all() or (steps <= 0).all())


def _holds_outcome(search: Search, steady: list[Column], patients: int) -> bool:
    """False for a hospital, say: much stays the same within it, but no time of exit or of entry."""
    table, mapping = search.table, search.mapping
    given = [table[name] for name in (mapping.exit_time, mapping.start) if name]
    times = given or [c for c in table.columns() if is_time(c) and _is_a_time(c)]
    if not times or {column.name for column in times} & {column.name for column in steady}:
        return True
    return any(abs((column.number == 0).sum() - patients) < patients / 3 for column in times)


def _spans(search: Search) -> list[tuple[Column, Column]]:
    """Pairs that could be a start and a stop: by name, or as later starts are all stops too."""
    start, stop = search.find("start", is_time), search.find("stop", is_time)
    if start and stop:
        return [(search.table[start], search.table[stop])]
    times = [c for c in search.table.columns() if is_time(c) and c.present.all()]
    times = [c for c in times if len(c.words) > 10][:MAX_TIMES]

    def chained(start: Column, stop: Column) -> bool:
        if start.kind != stop.kind or (stop.number[:PAIRS] > start.number[:PAIRS]).mean() <= 0.8:
            return False
        later = start.number[start.number != 0]
        if start.kind == "date":
            return bool(np.isin(later, stop.number).mean() > 0.2)
        return 0 < len(later) < len(start.number) and np.isin(later, stop.number).mean() >= SAME

    return [pair for pair in permutations(times, 2) if chained(*pair)][:MAX_SPANS]


def joins(who: np.ndarray, start: Column, stop: Column) -> bool:
    """Whether nearly every later row of a patient starts where the one before it stopped."""
    order = np.lexsort((start.number, who))
    later = np.diff(who[order]) == 0
    meets = np.isclose(start.number[order][1:], stop.number[order][:-1], rtol=1e-9)
    onward = (stop.number > start.number).mean() > 0.8
    return bool(later.any() and onward and meets[later].mean() >= SAME)
