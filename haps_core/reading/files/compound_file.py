"""The container of an .xls workbook: streams kept as chains of sectors ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

_SMALL_SECTOR, _SMALL_STREAM, _ENTRY = 64, 4096, 128  # bytes
_SPECIAL = 0xFFFFFFFA  # from here up, a sector's number marks an end or a gap


def read_stream(content: bytes, *names: str) -> bytes:
    """The stream with the first of these names that the file has; empty if it has none."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory_at, small_table_at, more_at = struct.unpack_from("<I8xI4xI", content, 48)
    sectors = memoryview(content)[size:]
    # The header lists the first 109 sectors of the table of links; a chain lists any others.
    listing, most = _links(content[76:512]), len(sectors) // size + 1
    while more_at < _SPECIAL and len(listing) < most:
        *more, more_at = _links(sectors[more_at * size : (more_at + 1) * size])
        listing += more
    table = _links(_joined(sectors, size, [k for k in listing[:most] if k < _SPECIAL]))

    def stream(first: int) -> bytes:
        return _joined(sectors, size, list(_chain(table, first)))

    directory = stream(directory_at)
    entries: dict[str, tuple[int, int]] = {}
    for at in range(0, len(directory) - _ENTRY + 1, _ENTRY):
        name = directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        entries.setdefault(name.casefold(), struct.unpack_from("<II", directory, at + 116))
    first, length = next((entries[n] for n in map(str.casefold, names) if n in entries), (0, 0))
    if not length or length >= _SMALL_STREAM:
        return stream(first)[:length]
    # Small streams share the root entry's stream, and have a table of their own.
    shared = memoryview(stream(next(iter(entries.values()))[0]))
    chain = _chain(_links(stream(small_table_at)), first)
    return _joined(shared, _SMALL_SECTOR, list(chain))[:length]


def _links(content: bytes | memoryview) -> list[int]:
    return list(np.frombuffer(content, "<u4", len(content) // 4).tolist())


def _chain(table: Sequence[int], sector: int) -> Iterator[int]:
    seen = set()
    while sector < len(table):
        if sector in seen:
            raise ValueError("its sectors form a loop")
        seen.add(sector)
        yield sector
        sector = table[sector]


def _joined(sectors: memoryview, size: int, numbers: list[int]) -> bytes:
    return b"".join(sectors[k * size : (k + 1) * size] for k in numbers)
