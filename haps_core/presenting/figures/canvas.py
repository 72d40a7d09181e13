"""The colours, and a light way to put a Plotly figure together."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

# Okabe and Ito's hues, at a lightness that reads on white and on black. Each has one meaning.
CALIBRATED = "#1B84CC"  # a range
EVENT_FREE = "#009E73"  # alive, and without the event
OUTCOME = "#DD5F12"  # the event
COMPETING = "#A8456B"  # a competing exit
HISTORY = "#5F7F96"  # a patient's recorded values
ESTIMATE = "#8E6FD1"  # what a model has learnt, in the diagnostics
WHAT_IF = "#D99400"
NEUTRAL = "#858B94"
METHOD_COLOURS = {
    "haps": CALIBRATED,
    "haps-dr": "#6CC0F0",
    "haps-a": "#CC79A7",
    "ipcw": "#B5A642",
    "trunc": "#A9744F",
    "lm": "#6F7680",
}


def plain(text: object) -> str:
    """Users' text, which Plotly would otherwise read as HTML or as a template."""
    return html.escape(str(text), quote=False).replace("%{", "%\u2060{").replace("$", "&#36;")


def faded(colour: str, opacity: float) -> str:
    """A hex colour, partly transparent."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


class Canvas:
    """Collects traces, lines and labels as plain data, which is far quicker than adding them to
    a figure one by one. Panels count from 1; each has its own pair of axes."""

    def __init__(self, height: int, **layout: Any) -> None:
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
            "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
            "hovermode": "closest",
            "dragmode": False,
            "shapes": [],
            "annotations": [],
            **layout,
        }

    def axis(self, letter: str, title: Any = "", panel: int = 1, **options: Any) -> None:
        """Set up the ``"x"`` or ``"y"`` axis of a panel. The title is text, or Plotly's dict."""
        number, other = panel if panel > 1 else "", "y" if letter == "x" else "x"
        title = {"text": title} if isinstance(title, str) else title
        usual = {"title": title, "zeroline": False, "automargin": True}
        self.layout[f"{letter}axis{number}"] = usual | {"anchor": f"{other}{number}"} | options

    def rows(
        self, names: list[str], room: tuple[float, float] = (0.5, 0.5), **options: Any
    ) -> None:
        """Set up a y axis of named rows from the top down, with ``room`` above and below them."""
        places, top_down = list(range(len(names))), [len(names) - 1 + room[1], -room[0]]
        self.axis("y", tickvals=places, ticktext=names, range=top_down, showgrid=False, **options)

    def add(self, name: str = "", panel: int = 1, hover: Any = None, **trace: Any) -> None:
        """Any trace. One with a ``name`` enters the legend, once."""
        listed = bool(name) and all(other["name"] != name for other in self.traces)
        hovering = {"hoverinfo": "skip"} if hover is None else {"hoverinfo": "text"}
        shown = {"name": name, "legendgroup": name, "showlegend": listed, "hovertext": hover}
        self.traces.append({"type": "scatter", **_axes(panel), **shown, **hovering, **trace})

    def line(
        self,
        x: Any,
        y: Any,
        colour: str,
        *,
        width: float = 2,
        dash: str = "solid",
        steps: bool = False,
        **trace: Any,
    ) -> None:
        """A line through points, or a right-continuous step function."""
        style = {"color": colour, "width": width, "dash": dash}
        style["shape"] = "hv" if steps else "linear"
        self.add(x=_data(x), y=_data(y), line=style, **{"mode": "lines", **trace})

    def points(
        self, x: Any, y: Any, colour: str, *, size: float = 8, symbol: Any = "circle", **trace: Any
    ) -> None:
        """Markers."""
        marker = {"color": colour, "size": size, "symbol": symbol}
        self.add(x=_data(x), y=_data(y), marker=marker, **{"mode": "markers", **trace})

    def rule(
        self, letter: str, at: float, colour: str = NEUTRAL, dash: str = "dash", panel: int = 1
    ) -> None:
        """A line across a panel, where its ``"x"`` or ``"y"`` is ``at``."""
        self._shape(
            "line", letter, at, at, panel, line={"color": colour, "width": 1.5, "dash": dash}
        )

    def shade(self, begin: float, end: float, panel: int = 1, colour: str = NEUTRAL) -> None:
        """Tint a stretch of a panel's x axis."""
        self._shape(
            "rect", "x", begin, end, panel, line={"width": 0}, fillcolor=faded(colour, 0.14)
        )

    def _shape(
        self, kind: str, letter: str, begin: float, end: float, panel: int, **style: Any
    ) -> None:
        """Add a shape from ``begin`` to ``end`` on one axis, and right across the other."""
        refs, other = _axes(panel), "y" if letter == "x" else "x"
        along = {f"{letter}ref": refs[f"{letter}axis"], f"{letter}0": begin, f"{letter}1": end}
        across = {f"{other}ref": refs[f"{other}axis"] + " domain", f"{other}0": 0, f"{other}1": 1}
        self.layout["shapes"].append({"type": kind, "layer": "below", **along, **across, **style})

    def label(
        self,
        x: float,
        y: float,
        text: str,
        colour: str = "",
        *,
        panel: int = 1,
        domain: str = "",
        size: int = 12,
        **options: Any,
    ) -> None:
        """Text at a point. The axes named in ``domain`` run from 0 to 1 across the panel."""
        refs = {
            f"{letter}ref": _axes(panel)[f"{letter}axis"] + (" domain" if letter in domain else "")
            for letter in "xy"
        }
        font = {"size": size, **({"color": colour} if colour else {})}
        self.layout["annotations"].append(
            {"x": x, "y": y, "text": text, "showarrow": False, "font": font, **refs, **options}
        )

    def figure(self) -> go.Figure:
        """The finished figure."""
        return go.Figure(self.traces, self.layout)


def _axes(panel: int) -> dict[str, str]:
    number = panel if panel > 1 else ""
    return {"xaxis": f"x{number}", "yaxis": f"y{number}"}


def _data(values: Any) -> Any:
    return values if isinstance(values, list) else np.asarray(values).tolist()
