"""A file a page, each with a ``show()``."""
