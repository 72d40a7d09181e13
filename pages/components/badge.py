"""A verdict at a glance."""

from haps_core.diagnostics.verdict import CARE, SUPPORTED, UNSUPPORTED, Verdict

_BADGES = {SUPPORTED: ("green", "✓"), CARE: ("orange", "!"), UNSUPPORTED: ("red", "✕")}


def badge(verdict: Verdict) -> str:
    """The verdict as Markdown, with a sign as well as a colour."""
    colour, sign = _BADGES[verdict.level]
    return f":{colour}-badge[**{sign} {verdict.level}**]"
