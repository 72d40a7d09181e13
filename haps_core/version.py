"""The version of the library and the app."""

__version__ = "0.3.0"
