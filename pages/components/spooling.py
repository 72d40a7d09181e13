"""Keeping uploads off the disk."""

import sys

from starlette.formparsers import MultiPartParser


def keep_uploads_in_memory() -> None:
    """Starlette, which receives Streamlit's uploads, would spool those over 1 MB to a file.

    Streamlit itself cuts a request off at ``server.maxUploadSize``, so memory stays bounded.
    """
    MultiPartParser.spool_max_size = sys.maxsize
