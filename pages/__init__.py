"""A file a page, each with a ``show()``.

A cold server that is first opened at a page's address runs that file in place of ``app.py``, so
every page ends by calling the router when it is run as the main script.
"""
