"""The look of every plot: two panels, which fit a phone. Importing this loads matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable, Container, Iterator, Sequence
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
from islbench_host.results.folder import Results, write_whole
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
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.fontsize": "small",
    "legend.edgecolor": "none",
    "figure.constrained_layout.hspace": 0.06,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "text.parse_math": False,  # a $ in a user's title is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "islbench",
}
_SLIDE: dict[Any, Any] = {
    "figure.figsize": [12, 6.75],
    "savefig.dpi": 160,
    "font.size": 14,
    "figure.constrained_layout.w_pad": 0.2,
    "figure.constrained_layout.h_pad": 0.08,
    "lines.linewidth": 2,
    "lines.markersize": 7,
}
#: A legend goes below the axis's labels, where it hides no point.
_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
_WARNING: dict[str, Any] = {"color": RED, "weight": "bold"}


class Plot(NamedTuple):
    title: str
    figure: Figure
    caption: str
    notes: list[str]


@contextmanager
def styled(slide: bool = False) -> Iterator[None]:
    with (
        matplotlib.rc_context(_SETTINGS | _SLIDE if slide else _SETTINGS),
        warnings.catch_warnings(),
    ):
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
    data = io.BytesIO()
    figure.savefig(data, format=path.suffix[1:].lower())
    write_whole(path, data.getvalue())


def entitle(figure: Figure, title: str) -> None:
    """Above any conditions that the figure has."""
    figure.suptitle(f"{one_line(title)[:90]}\n{figure.get_suptitle()}".strip(), size="medium")


class Panels:
    """One over the other, or on a slide side by side.

    With one run each curve has a colour, and with several each run.
    """

    def __init__(
        self, test: str, runs: list[Results], width: float = PAGE_WIDTH, traces: int = 0
    ) -> None:
        """There are two panels, or one for each of `traces` on a shared time axis."""
        self._slide = matplotlib.rcParams["figure.figsize"] == _SLIDE["figure.figsize"]
        size = None if self._slide else (width, max(0.8 + 1.2 * traces, 2.7) if traces else 5.4)
        self.figure = Figure(figsize=size, layout="constrained")
        shape = (traces, 1) if traces else (1, 2) if self._slide else (2, 1)
        grid = self.figure.subplots(*shape, sharex=bool(traces), squeeze=False)
        self.axes: list[Axes] = list(grid.flat)
        self.top, self.bottom = self.axes[0], self.axes[-1]
        self.characters = 100 if self._slide else round(15 * width)  # that fit on a line
        self.runs = {number: run for number, run in enumerate(runs) if test in run.tables}
        self.tables = {number: run.tables[test] for number, run in self.runs.items()}
        self._several = len(runs) > 1
        self._simulated = any(run.simulated for run in self.runs.values() or runs)
        self.conditions = ""  # printed above the plot. No line breaks at a no-break space

    def look(self, run: int, curve: int = 0, name: str = "") -> dict[str, Any]:
        several, results = self._several, self.runs[run]
        mixed = len({each.simulated for each in self.runs.values()}) > 1
        label = ": ".join(filter(None, [legend_name(results.label) * several, name]))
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

    def finish(self, strip: bool = False) -> Figure:
        """On a page, a `strip` is only its x axis and its data, to go in a table."""
        if strip and not self._slide:
            self.figure.set(layout_engine="none", size_inches=(3.6, 0.65))
            self.top.set(position=(0.1, 0.33, 0.8, 0.67), yticks=[], xlabel="", ylabel="")
            self.top.spines.left.set_visible(False)
            self.top.locator_params("x", nbins=4)
            return self.figure
        rows, width = 0, self.characters // self.top.get_gridspec().ncols  # type: ignore[union-attr]
        if lines := textwrap.fill(self.conditions, self.characters):
            self.figure.suptitle(lines.replace("\xa0", " "), size="small")
        if self._simulated:  # in a line of its own, where it can cover nothing
            self.figure.supxlabel("SIMULATED", x=0.99, ha="right", size="medium", **_WARNING)
        for axes in self.axes:
            if not axes.has_data():
                axes.text(0.5, 0.5, "no readings", ha="center", transform=axes.transAxes)
            handles, names = axes.get_legend_handles_labels()
            if named := dict(zip(names, handles, strict=True)):
                columns = min(max(width // (max(map(len, named)) + 7), 1), len(named))
                rows += math.ceil(len(named) / columns)
                axes.legend(named.values(), named, ncols=columns, **_BELOW)
        if not self._slide:
            self.figure.set_figheight(self.figure.get_figheight() + 0.18 * rows)
        return self.figure


def shared_settings(runs: list[Results], names: Container[str]) -> str:
    """Those of these settings that are the same in all the runs."""
    return ", ".join(
        f"{name} {one_line(str(value))[:20]}".replace(" ", "\xa0")
        for name, value in runs[0].settings.items()
        if name in names and all(run.settings.get(name) == value for run in runs)
    )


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
            MultipleLocator(1) if text == "Channel" else MaxNLocator(5, steps=[1, 2, 5, 10])
        )
    low, high = axis.get_view_interval()
    narrow = axis.get_scale() == "log" and high < 8 * low  # it may hold no power of ten
    axis.set_minor_formatter(axis.get_major_formatter() if narrow else NullFormatter())


def legend_name(text: str) -> str:
    """A user's name for a run. A legend leaves out any that begins with an underscore."""
    text = one_line(text)
    text = text if len(text) <= 24 else f"{text[:11]}…{text[-11:]}"
    return " " * text.startswith("_") + text
