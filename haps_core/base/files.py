"""Writing a file so that a crash leaves either the old one or the new one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from haps_core.base.errors import HapsError


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside ``path``, then move into place."""
    with _draft(path, content) as draft:
        draft.replace(path)


def save_as(path: str | Path, content: bytes) -> None:
    """As :func:`write_atomically`, to a path that the user gave and may have to correct."""
    try:
        write_atomically(Path(path), content)
    except OSError as error:
        raise HapsError(f"{path} cannot be written: {error.strerror}. Check the path.") from None


def claim(path: Path, content: bytes) -> None:
    """Create ``path`` unless it exists. Of several who try at once, exactly one writes it.

    On a disk without hard links, others may see the file a moment before its content.
    """
    with _draft(path, content) as draft, suppress(FileExistsError):
        try:
            os.link(draft, path)
        except OSError:
            _create(path, content)


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        _create(draft, content)
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _create(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        path.unlink()
        raise
