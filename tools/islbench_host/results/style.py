"""The look of every plot: two panels, which fit a phone. Importing this loads matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    EngFormatter,
    FuncFormatter,
    MaxNLocator,
    MultipleLocator,
    NullFormatter,
)

from islbench_host.datasheets import CHIPS
from islbench_host.datasheets.record import Chip
from islbench_host.errors import HostError
from islbench_host.results.folder import Results
from islbench_host.results.table import Row, one_line

#: These stay apart for the colour-blind, and the shapes do so in grey print.
COLOURS = ("#1565c0", "#d55e00", "#00876c", "#8e44ad", "#a67c00", "#444444")
SHAPES = "osD^vP"
DASHES = ("-", "--", ":", "-.")
GREY, RED = "#707070", "#c62828"
PAGE_WIDTH, FILE_WIDTH = 4.2, 7.5  # inches

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8,
    "legend.edgecolor": "none",
    "figure.constrained_layout.hspace": 0.06,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "text.parse_math": False,  # a $ in a user's title is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "islbench",
}


class Plot(NamedTuple):
    title: str
    figure: Figure
    caption: str
    notes: list[str]


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        yield


def svg(figure: Figure) -> str:
    """An element for an HTML page."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return "<svg" + text.getvalue().partition("<svg")[2]


def save(figure: Figure, path: Path) -> None:
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise HostError(f"cannot write {path}: {error.strerror}") from error


class Panels:
    """One over the other. With one run each curve has a colour, and with several each run."""

    def __init__(
        self, test: str, runs: list[Results], width: float = PAGE_WIDTH, traces: int = 0
    ) -> None:
        """There are two panels, or one for each of `traces` on a shared time axis."""
        height = 0.8 + 1.2 * traces if traces else 5.4
        self.figure = Figure(figsize=(width, height), layout="constrained")
        grid = self.figure.subplots(traces or 2, sharex=bool(traces), squeeze=False)
        self.axes: list[Axes] = list(grid[:, 0])
        self.top, self.bottom = self.axes[0], self.axes[-1]
        self._traces = bool(traces)
        self.characters = round(15 * width)  # that fit on a line
        self.runs = {number: run for number, run in enumerate(runs) if test in run.tables}
        self.tables = {number: run.tables[test] for number, run in self.runs.items()}
        self._several = len(runs) > 1
        self.conditions = ""  # printed above the plot. No line breaks at a no-break space

    def look(self, run: int, curve: int = 0, name: str = "") -> dict[str, Any]:
        several, results = self._several, self.runs[run]
        mixed = len({each.simulated for each in self.runs.values()}) > 1
        label = ": ".join(filter(None, [_legend_name(results.label) * several, name]))
        return {
            "color": COLOURS[(run if several else curve) % len(COLOURS)],
            "marker": SHAPES[(curve if name else run) % len(SHAPES)],
            "linestyle": DASHES[curve % len(DASHES)] if several else "-",
            "label": label + " (simulated)" * (results.simulated and mixed) or None,
        }

    def references(self, value: Callable[[Chip], object]) -> list[Chip]:
        """One chip for each different `value`."""
        chips = [CHIPS[run.chip] for run in self.runs.values() if run.chip in CHIPS]
        return list({value(chip): chip for chip in chips}.values())

    def finish(self) -> Figure:
        rows = 0
        if lines := textwrap.fill(self.conditions, self.characters):
            self.figure.suptitle(lines.replace("\xa0", " "), size="small")
        simulated = any(run.simulated for run in self.runs.values())
        for axes in self.axes:
            if simulated and (axes is self.top or not self._traces):
                axes.set_title("SIMULATED", loc="right", color=RED, weight="bold")
            if not axes.has_data():
                axes.text(0.5, 0.5, "no readings", ha="center", transform=axes.transAxes)
            # Below the plot, where it hides no point.
            handles, names = axes.get_legend_handles_labels()
            if named := dict(zip(names, handles, strict=True)):
                columns = min(max(self.characters // (max(map(len, named)) + 7), 1), len(named))
                rows += math.ceil(len(named) / columns)
                place: dict[str, Any] = {
                    "loc": "upper center",
                    "bbox_to_anchor": (0.5, -0.42 if self._traces else -0.22),
                }
                axes.legend(named.values(), named, ncols=columns, **place)
        self.figure.set_figheight(self.figure.get_figheight() + 0.18 * rows)
        return self.figure


def having(rows: list[Row], *columns: str) -> list[Row]:
    return [row for row in rows if all(row.get(column) is not None for column in columns)]


def curve(axes: Axes, rows: list[Row], x: str, y: str, **look: Any) -> None:
    if points := sorted((row[x], row[y]) for row in having(rows, x, y)):
        axes.plot(*zip(*points, strict=True), **look)


def on_edge(
    axes: Axes, xs: Sequence[float], shape: str, colour: str, name: str | None = None
) -> None:
    """Mark points that have no place on the y axis."""
    if xs:
        edge, heights = axes.get_xaxis_transform(), [0.97 if shape == "^" else 0.03] * len(xs)
        axes.plot(xs, heights, shape, color=colour, mfc="white", ms=5, transform=edge, label=name)


def titles(axes: Axes, title: str, x: tuple[str, str], y: tuple[str, str]) -> None:
    """Call this once the data is drawn. Each axis has its name and its unit."""
    axes.set_title(title)
    _label(axes.xaxis, *x)
    _label(axes.yaxis, *y)


def _label(axis: Axis, text: str, unit: str) -> None:
    axis.set_label_text(text)
    plain = FuncFormatter(lambda value, _: f"{round(value, 9):zg}{unit}".replace("-", "\u2212"))
    axis.set_major_formatter(plain if unit in ("%", "") else EngFormatter(unit))
    if axis.get_scale() == "linear":
        axis.set_major_locator(
            MultipleLocator(1) if text == "Channel" else MaxNLocator(6, steps=[1, 2, 5, 10])
        )
    low, high = axis.get_view_interval()
    narrow = axis.get_scale() == "log" and high < 8 * low  # it may hold no power of ten
    axis.set_minor_formatter(axis.get_major_formatter() if narrow else NullFormatter())


def _legend_name(text: str) -> str:
    """A user's name for a run. A legend leaves out any that begins with an underscore."""
    text = one_line(text)
    text = text if len(text) <= 24 else f"{text[:11]}…{text[-11:]}"
    return " " * text.startswith("_") + text
