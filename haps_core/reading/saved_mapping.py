"""A mapping as a small JSON file, to read a later export in the same way."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from haps_core.base.errors import HapsError
from haps_core.notes.reading_notes import OUTCOME, PREDICTORS
from haps_core.reading.dictionary import with_entries
from haps_core.reading.mapping import LISTS, Mapping

FORMAT = 3  # format 2 is the same without competing events, and format 1 without a dictionary
MAX_BYTES = 2**22
FILE_OPTIONS = ("sheet", "lab_sheet", "encoding", "decimal", "date_order")
SWITCHES = ("before_entry", "study_days", "drop_incomplete")
SavedMapping = str | os.PathLike[str] | IO[bytes] | IO[str]


def mapping_text(options: dict[str, Any], unsettled: list[str]) -> str:
    """``unsettled`` names the options that stay guesses, as those in doubt do."""
    document = {"haps_mapping": FORMAT, "options": options, "unsettled": unsettled}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def mapping_of(saved: SavedMapping | None, **options: Any) -> tuple[Mapping, dict[str, str]]:
    """The mapping, and the files' own options. ``options`` override those that were saved."""
    stored, unsettled = ({}, ()) if saved is None else load_mapping(saved)
    options = {name: value for name, value in options.items() if value is not None}
    entries = tuple(
        replace(e, optional=True) for e in with_entries((), stored.pop("dictionary", {}))
    )
    named = set(options)
    if named & {"status", "event_time"} and named & {"exit_time", "stop", "closing_date"}:
        named.add(OUTCOME)
    if "covariates" in named:
        named.add(PREDICTORS)
        # The list that is given stands in place of the saved choice.
        entries = tuple(replace(each, use=None) for each in entries)
    options = stored | options
    own = {name: value for name in FILE_OPTIONS if (value := options.pop(name, ""))}
    given = Mapping.of(**options)
    entries = with_entries(entries, given.given().get("dictionary", {}))
    guessed = tuple(name for name in unsettled if name not in named)
    return replace(given, dictionary=entries, guessed=guessed), own


def load_mapping(source: SavedMapping) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The options, and the names of those that stay guesses."""
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                return load_mapping(file)
        document = json.loads(source.read(MAX_BYTES))
        if document["haps_mapping"] > FORMAT:
            raise HapsError("This mapping is from a later version of HAPS. Upgrade HAPS.")
        options, unsettled = (
            dict(document["options"]),
            tuple(map(str, document.get("unsettled", ()))),
        )
    except OSError as error:
        raise HapsError(f"{source} cannot be opened: {error.strerror}. Check the path.") from None
    except HapsError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise HapsError(
            "This is not a mapping saved by HAPS, or it is damaged. Save the mapping again."
        ) from None
    check_options(options)
    return options, unsettled


def check_options(options: dict[str, Any]) -> None:
    """Refuse stored options that are unknown, or of the wrong kind."""
    for name, value in options.items():
        wanted = bool if name in SWITCHES else list | tuple | str if name in LISTS else str
        if not isinstance(value, dict if name == "dictionary" else wanted):
            raise HapsError(f"The saved mapping's {name} is {value!r:.60}. Save the mapping again.")
    Mapping.of(**{name: value for name, value in options.items() if name not in FILE_OPTIONS})
