"""Chances as a hundred figures each, in HTML that a page and a printout share."""

from collections.abc import Sequence
from html import escape

from haps_core.base.text import Clock
from haps_core.patient.chances import Chance
from haps_core.presenting.chance_words import chance_label, people

RIVAL = "×"
_ROW = "display:flex;flex-wrap:wrap;gap:4px 16px"
_GRID = "white-space:pre;font:11px/9.5px monospace;letter-spacing:3px;margin-top:2px"


def hundreds(chances: Sequence[Chance], clock: Clock) -> str:
    """A labelled square for each chance. The marks differ without their colour."""
    key = f"● {clock.at_risk} ○ {'not alive' if clock.is_survival else clock.outcome}"
    if clock.competing:
        key = f"● {clock.outcome} {RIVAL} {clock.competing} first ○ neither"
    squares = "".join(_square(each, clock) for each in chances)
    return (
        f'<div style="{_ROW}">{squares}</div><div '
        f'style="font-size:12px;opacity:.8">{escape(key)}</div>'
    )


def _square(chance: Chance, clock: Clock) -> str:
    """The filled marks are those that the label counts."""
    (neither, rival, event), label = people(chance, clock), escape(chance_label(chance, clock))
    counted = event if clock.competing else neither
    signs = ("●" * counted + RIVAL * rival).ljust(100, "○")
    marks = "".join(sign + "\n" * (k % 10 == 9) for k, sign in enumerate(signs))
    filled, empty = marks[: counted + counted // 10], marks[counted + counted // 10 :]
    return (
        f'<div role="img" aria-label="{label}"><b style="font-size:13px">{label}</b>'
        f'<div style="{_GRID}"><span style="color:#9A6BC4">{filled}</span>{empty}</div></div>'
    )
