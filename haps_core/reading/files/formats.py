"""Telling a file's format by its content, and getting its cells out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from haps_core.base.errors import HapsError
from haps_core.base.thread_warnings import silenced
from haps_core.reading.files import size_limits
from haps_core.reading.files.declared_metadata import Cells, WhichSheet
from haps_core.reading.files.delimited import read_text
from haps_core.reading.files.parquet import read_parquet
from haps_core.reading.files.r_frames import read_r
from haps_core.reading.files.spreadsheets import read_spreadsheet
from haps_core.reading.files.spss_stata_sas import read_statistical
from haps_core.reading.report import READ, Report

__all__ = ["WhichSheet", "read_cells"]

Reader = Callable[[bytes, str, str, Report], Cells]
# Each format's reader, and the ways in which its files start.
_FORMATS: dict[str, tuple[Reader, tuple[bytes, ...]]] = {
    "Spreadsheet": (read_spreadsheet, (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")),
    "Parquet": (read_parquet, (b"PAR1",)),
    "R": (read_r, (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00", b"A\n2\n", b"A\n3\n")),
    "SPSS": (partial(read_statistical, "sav"), (b"$FL2", b"$FL3")),
    "Stata": (partial(read_statistical, "dta"), (b"<stata_dta>",)),
    "SAS transport": (partial(read_statistical, "xport"), (b"HEADER RECORD*******LIB",)),
    "SAS": (partial(read_statistical, "sas7bdat"), (bytes(12) + b"\xc2\xea\x81\x60",)),
}


def read_cells(content: bytes, name: str, sheet: str, encoding: str, report: Report) -> Cells:
    """The cells of one table of a file. Nothing is written to disk."""
    kind = "compressed"
    try:
        content = size_limits.unpacked(content)
        if not content.strip():
            raise HapsError("The file is empty. Export the table again.")
        kind = _kind(content, name)
        if kind == "text":
            return read_text(content, encoding, report)
        report.add(READ, f"{kind} file")
        read, _ = _FORMATS[kind]
        with silenced():
            cells = read(content, sheet, encoding, report)
    except HapsError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise HapsError(
            f"This {kind} file could not be read ({str(error)[:100] or type(error).__name__}). It "
            "may be damaged or protected by a password. Export it again, or save it as CSV."
        ) from error
    size_limits.check_shape(*cells.frame.shape)
    return cells


def _kind(content: bytes, name: str) -> str:
    for kind, (_, starts) in _FORMATS.items():
        if content.startswith(starts):
            return kind
    # Stata's older files have no signature.
    return "Stata" if ".dta" in Path(name.lower()).suffixes else "text"
