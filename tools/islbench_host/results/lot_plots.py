"""A lot's distributions, and its curves as bands. Importing this loads matplotlib."""

from collections.abc import Iterator

import numpy

from islbench_host.inputs.quantities import show
from islbench_host.results.folder import Results
from islbench_host.results.lot import Lot, Spread
from islbench_host.results.style import (
    COLOURS,
    GREY,
    RED,
    SHAPES,
    Panels,
    Plot,
    having,
    legend_name,
    shared_settings,
    titles,
)

#: Each band's table and title, and then the column, name and unit of x and of y.
_BANDS = (
    ("efficiency", "Efficiency", ("load_pct", "Load", "%"), ("efficiency_pct", "Efficiency", "%")),
    ("linearity", "Linearity", ("duty_pct", "Duty", "%"), ("error_pct", "Error", "%")),
    ("matching", "Matching", ("channel", "Channel", ""), ("error_pct", "Current error", "%")),
    ("regulation", "Regulation", ("vin_set_V", "VIN", "V"), ("error_pct", "Current error", "%")),
    ("regulation", "Output voltage", ("vin_set_V", "VIN", "V"), ("vout_V", "VOUT", "V")),
)
#: Rows that differ in one of these belong to different bands.
_CONDITIONS = {"vin_set_V": "V", "boost_Hz": "Hz", "frequency_Hz": "Hz"}
#: An outlier is this many σ from the median, with σ taken from the median absolute deviation.
_FAR, _SIGMA_PER_MAD, _LEAST_SIGMA = 5, 1.4826, 0.05
_NAMED = 5


def draw(lot: Lot) -> Iterator[Plot]:
    """A distribution for each of the lot's spreads, and then the bands."""
    yield from (_distribution(lot, spread) for spread in lot.spreads)
    yield from _bands(lot)


def _distribution(lot: Lot, spread: Spread) -> Plot:
    check, panels = spread.check, Panels("", [lot.usual], traces=1)
    axes, values = panels.top, list(spread.readings.values())
    limits = [limit for limit in (check.min, check.max) if limit is not None]
    low, high = min(values + limits), max(values + limits)
    margin = 0.06 * (high - low or abs(high) or 1)
    counts, edges = numpy.histogram(values, 40, (low - margin, high + margin))
    axes.stairs(counts, edges, fill=True, color=COLOURS[0])
    # The least and the greatest have a mark, as one board's bar is lost beside a thousand.
    axes.plot([min(values), max(values)], [0, 0], "o", color=COLOURS[0], clip_on=False)
    for limit in limits:
        axes.axvline(limit, color=RED, ls="--")
    titles(axes, "", (check.name, check.unit.replace(":1", "")), ("Boards", ""))
    panels.conditions = ", ".join(f"{name} {text}" for name, text in spread.figures.items() if text)
    return Plot(f"{check.name}, distribution", panels.finish(strip=True), "", [])


def _bands(lot: Lot) -> Iterator[Plot]:
    for test, title, x, y in _BANDS:
        runs = [run for run in lot.final if test in run.tables]
        for where, boards in _curves(runs, test, x[0], y[0]).items():
            if len(xs := sorted({at for curve in boards.values() for at in curve})) < 2:
                continue
            panels = Panels("", [lot.usual], traces=1)
            axes, names = panels.top, list(boards)
            ys = numpy.array([[boards[name].get(at, numpy.nan) for at in xs] for name in names])
            median = numpy.nanmedian(ys, axis=0)
            sigma = _SIGMA_PER_MAD * numpy.nanmedian(abs(ys - median), axis=0)
            far = numpy.nanmax(abs(ys - median) / numpy.maximum(sigma, _LEAST_SIGMA), axis=1)
            outliers = [n for n in numpy.argsort(-far) if far[n] > _FAR]
            rest = numpy.vstack([ys[far <= _FAR], median])
            ends = numpy.nanmin(rest, axis=0), numpy.nanmax(rest, axis=0)
            axes.fill_between(xs, *ends, alpha=0.25, lw=0, label=f"{len(rest) - 1} boards")
            axes.plot(xs, median, label="median")
            axes.plot(xs, ys[outliers[_NAMED:]].T, color=GREY, lw=0.5)
            for n, colour, shape in zip(outliers[:_NAMED], COLOURS[1:], SHAPES, strict=False):
                axes.plot(xs, ys[n], color=colour, marker=shape, label=legend_name(names[n]))
            axes.set_xscale("log" if test == "linearity" else "linear")
            titles(axes, "", x[1:], y[1:])
            panels.conditions = shared_settings(runs, ("current", "channels"))
            listed = f"Outliers: {', '.join(names[n] for n in outliers)}."
            notes = [listed] if len(outliers) > _NAMED else []
            yield Plot(title + f" at {where}" * bool(where), panels.finish(), "", notes)


def _curves(
    runs: list[Results], test: str, x: str, y: str
) -> dict[str, dict[str, dict[float, float]]]:
    """For each set of conditions and each board, y by x."""
    found: dict[tuple[tuple[float, str], ...], dict[str, dict[float, float]]] = {}
    for run in runs:
        for row in having(run.tables[test], x, y):
            if not row.get("note"):
                where = tuple((row[c], u) for c, u in _CONDITIONS.items() if c != x and row.get(c))
                found.setdefault(where, {}).setdefault(run.label, {})[row[x]] = row[y]
    return {", ".join(show(*each) for each in where): found[where] for where in sorted(found)}
