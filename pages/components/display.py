"""Putting text, tables and figures on a page."""

import math
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from haps_core import HapsError
from haps_core.base.round_robin import TurnQueue
from haps_core.fitting.splitting import Progress
from pages.components import file_transfer

T = TypeVar("T")
PATIENCE = 0.3  # seconds of work before a progress bar appears
# A visitor gets one place at a time, so with two places none can shut the others out. More would
# only share the same interpreter lock, and slow the pages that fit nothing.
FITS = TurnQueue(places=2, time_slice=2.0)
# Streamlit finds links, emoji and arrows even in escaped text; a word joiner breaks them up.
_FOUND_ANYWAY = re.compile(r"(:(?=\S)|@|(?i:www)(?=\.)|[-<>~](?=[->=]))")
# Screen readers get a label as it is written, so only what Markdown would act on is escaped.
_MARKUP = re.compile(r"([`*_\[\]<>#|~$&]|^[-+=])")
_LIST_NUMBER = re.compile(r"^(\d+)([.)])(?= |$)")
Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


def md(text: object) -> str:
    """Any text as Markdown that shows exactly that text."""
    joined = _FOUND_ANYWAY.sub("\\1\u2060", " ".join(str(text).split()))
    return _MARKUP.sub(r"\\\1", _LIST_NUMBER.sub(r"\1\\\2", joined.replace("\\", "\\\\")))


def download(
    label: str, make: Callable[[], str | bytes], name: str, mime: str = "", **options: Any
) -> None:
    """A button for a file, which is made when it is asked for."""
    # The container keeps the rest of the page in place while the file passes through.
    with st.container(width="content", gap=None):
        options.setdefault("key", f"download {label}")
        if st.button(label, **options):
            try:
                with st.spinner("Preparing the file"):
                    content = make()
                file_transfer.send(content, name, mime)
            except HapsError as error:
                st.error(md(error))


def chart(figure: go.Figure, alt: str, key: str | None = None) -> None:
    """A figure, with its description for screen readers."""
    st.plotly_chart(figure, config={"displayModeBar": False}, alt=alt, key=key or alt)


def table(rows: pd.DataFrame, columns: Columns) -> None:
    """A short table. ``columns`` gives each column's heading and how to write its cells."""
    shown = {
        md(heading): [md(write(cell)) for cell in rows[name]]
        for name, (heading, write) in columns.items()
    }
    st.table(pd.DataFrame(shown), hide_index=True)


def preview(frame: pd.DataFrame) -> None:
    """A few rows of users' data, in a grid that shows every cell as plain text."""
    st.dataframe(frame.astype(object).where(frame.notna(), "").astype(str), hide_index=True)


def tabs(names: Sequence[str], key: str) -> str:
    """A row of tabs, and the open one. Only its content is computed, below them."""
    st.session_state.setdefault(key, names[0])
    st.tabs(names, key=key, on_change="rerun")
    chosen = str(st.session_state[key])
    if visitor := st.session_state.get("visitor"):
        visitor.open_tabs[key] = chosen
    return chosen


def go_to(page: str) -> None:
    """Leave for another page."""
    # A page is known by its address, so this stands for the one that the frame made.
    st.switch_page(st.Page(lambda: None, title=page.capitalize(), url_path=page))


def decimals(digits: int, percent: bool = False) -> Callable[[float], str]:
    """A way to write numbers, with a dash where there is none."""
    return lambda value: (
        f"{value:,.{digits}{'%' if percent else 'f'}}" if math.isfinite(value) else "–"
    )


def notes(found: Sequence[str]) -> None:
    """The fallbacks that a model took."""
    if found:
        with st.expander(f"Fallbacks and warnings ({len(found)})", expanded=len(found) <= 3):
            st.warning("\n".join(f"- {md(note)}" for note in found))


def doubts(found: Sequence[object], lead: str = "") -> None:
    """Unsettled doubts about how a file was read, which are never folded away."""
    if found:
        lead = lead or "The data may have been misread."
        st.warning("\n".join([f"**{lead}**", *(f"- {md(each)}" for each in found)]))


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar that appears only if the work turns out to be long. Each step waits for its turn."""
    slot, started = st.empty(), time.monotonic()

    def update(share: float, step: str) -> None:
        _take_turn(lambda words: slot.progress(share, words))
        if time.monotonic() - started > PATIENCE:
            slot.progress(share, md(step))

    try:
        with st.spinner("Working"):
            yield update
    finally:
        FITS.leave()
        slot.empty()


def in_turn(doing: str, make: Callable[[], T]) -> T:
    """Long work that has no steps. Unless it must wait, it takes no place on the page."""
    slot = cache(st.empty)
    try:
        _take_turn(lambda words: slot().info(words))
        if slot.cache_info().currsize:
            slot().empty()
        with st.spinner(doing):
            return make()
    finally:
        FITS.leave()


def _take_turn(say: Callable[[str], object]) -> None:
    visitor = st.session_state.get("visitor")
    FITS.step(lambda ahead: say(waiting_words(ahead, "fits")), visitor)


def wait_until(is_done: Callable[[float], bool]) -> None:
    """Wait for work that another run has begun. ``is_done`` waits up to so many seconds."""
    FITS.leave()  # That run may be queueing for this one's turn.
    if not is_done(PATIENCE):
        with st.spinner("Waiting for the same work, which is already under way"):
            while not is_done(PATIENCE):
                # Streamlit can stop a run whenever it reads its state.
                st.session_state.get("this tab")


def waiting_words(ahead: int, kind: str) -> str:
    """Why nothing is happening."""
    return f"Waiting for a turn: the server is busy with other {kind} ({ahead} ahead of this one)."
