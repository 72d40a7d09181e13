"""A verdict at a glance."""

from haps_core.diagnostics.verdict import CARE, SUPPORTED, UNSUPPORTED

SIGNS = {SUPPORTED: ("green", "✓"), CARE: ("orange", "!"), UNSUPPORTED: ("red", "✕")}


def badge(level: str) -> str:
    """A verdict as Markdown, with a sign as well as a colour."""
    colour, sign = SIGNS[level]
    return f":{colour}-badge[**{sign} {level}**]"
