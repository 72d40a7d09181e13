"""The container: a zip of one JSON document and NumPy arrays, read within limits."""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np

DOCUMENT = "model.json"
MAX_BYTES = 2**30
# Parsed JSON takes some thirty times its size in memory.
MAX_DOCUMENT_BYTES = 2**24
# Reading may go over the file's content this many times, and over 4 MB more.
PASSES, ALLOWANCE = 8, 2**22


class Damaged(ValueError):
    """What is wrong with a file, as a clause."""


class TooLarge(ValueError):
    """The limit that a file is past, as a clause."""


class Reader:
    """Each part is unpacked once, and each use of one is charged to a budget."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES:
            raise TooLarge(f"it holds more than the limit of {MAX_BYTES // 2**30} GB, unpacked")
        if archive.getinfo(DOCUMENT).file_size > MAX_DOCUMENT_BYTES:
            raise TooLarge(f"its {DOCUMENT} is over the limit of {MAX_DOCUMENT_BYTES // 2**20} MB")
        self._budget = PASSES * size + ALLOWANCE
        self._arrays: dict[str, np.ndarray] = {}
        self.document: dict[str, Any] = json.loads(self._content(DOCUMENT))
        self.shared: dict[tuple[str, int], Any] = {}

    def spend(self, size: int) -> None:
        """Charge for work in proportion to ``size`` bytes."""
        self._budget -= size
        if self._budget < 0:
            raise TooLarge(f"it names its parts over and over, past the limit of {PASSES} passes")

    def array(self, name: str) -> np.ndarray:
        """The header's shape is never trusted with an allocation: the array is a view."""
        if name not in self._arrays:
            stream = io.BytesIO(content := self._content(name))
            if np.lib.format.read_magic(stream) != (1, 0):
                raise Damaged(f"{name} is not an array")
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
            if dtype.kind not in "fib" or min(shape, default=0) < 0:
                raise Damaged(f"{name} does not hold numbers")
            flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
            self._arrays[name] = flat.reshape(shape, order="F" if fortran else "C")
        self.spend(self._arrays[name].nbytes)
        return self._arrays[name]

    def _content(self, name: str) -> bytes:
        member = self._archive.getinfo(name)
        # Other methods unpack without a bound, whatever size the file declares.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Damaged(f"{name} is packed in an unknown way")
        with self._archive.open(member) as stream:
            return stream.read(member.file_size + 1)


class Writer:
    """Collects the arrays, and the records that several others name."""

    def __init__(self) -> None:
        self._arrays: dict[str, np.ndarray] = {}
        self.shared: dict[str, list[Any]] = {}
        self.places: dict[int, int] = {}

    def array(self, array: np.ndarray) -> str:
        """The name under which it is stored."""
        name = f"{len(self._arrays)}.npy"
        self._arrays[name] = array
        return name

    def content(self, document: dict[str, Any]) -> bytes:
        """The file. It holds no time of writing, so one model always gives the same bytes."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:

            def store(name: str, content: str | bytes) -> None:
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)

            store(DOCUMENT, json.dumps(document | self.shared, allow_nan=False))
            for name, array in self._arrays.items():
                np.save(part := io.BytesIO(), array, allow_pickle=False)
                store(name, part.getvalue())
        return buffer.getvalue()
