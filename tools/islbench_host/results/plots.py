"""The plots of characterisations and sweeps. Importing this loads matplotlib."""

import math
from statistics import fmean

from matplotlib.figure import Figure

from islbench_host.inputs.quantities import show
from islbench_host.results.checks import LINEAR_WITHIN
from islbench_host.results.citations import conditions
from islbench_host.results.folder import Results, swept
from islbench_host.results.style import (
    COLOURS,
    GREY,
    PAGE_WIDTH,
    RED,
    Panels,
    curve,
    having,
    on_edge,
    shared_settings,
    titles,
)
from islbench_host.results.table import Row, one_line

_SWEPT = {
    "brightness_pct": ("Brightness", "%"),
    "lightness_pct": ("CIE lightness", "%"),
    "duty_pct": ("PWM input duty", "%"),
    "width_s": ("PWM input pulse width", "s"),
    "frequency_Hz": ("PWM input frequency", "Hz"),
    "current_A": ("Peak current setting", "A"),
}
#: The best reading that a sweep has is the one that is drawn.
_READINGS = ("iled_A", "adc_current_A", "adc_light")


def efficiency(panels: Panels) -> None:
    top, bottom = panels.top, panels.bottom
    for run, rows in panels.tables.items():
        clocks, usual = _groups(rows, "boost_Hz"), rows[0].get("boost_Hz") or 0
        for number, (vin, group) in enumerate(_groups(clocks[usual], "vin_set_V").items()):
            name = f"VIN {vin:g} V" + f", {show(usual, 'Hz')}" * bool(usual)
            curve(top, group, "iled_A", "efficiency_pct", **panels.look(run, number, name))
        for number, (hz, group) in enumerate(clocks.items()):
            full = [row for row in group if row["load_pct"] == 100]
            look = panels.look(run, number, show(hz, "Hz") if hz else "")
            curve(bottom, full, "vin_set_V", "efficiency_pct", **look)
    for chip in panels.references(lambda chip: chip.table.efficiency):
        for leds, shape in zip({row.leds for row in chip.table.efficiency}, "*X", strict=False):
            stars = [row._asdict() for row in chip.table.efficiency if row.leds == leds]
            name = f"{chip.document} typical, {leds} LEDs"
            curve(bottom, stars, "vin", "percent", marker=shape, ls="", color="black", label=name)
    titles(top, "Against the load", ("LED current, all strings", "A"), ("Efficiency", "%"))
    titles(bottom, "Against VIN, at full load", ("VIN", "V"), ("Efficiency", "%"))


def linearity(panels: Panels) -> None:
    top, bottom = panels.top, panels.bottom
    top.set(xscale="log", yscale="log")
    bottom.axhspan(-LINEAR_WITHIN, LINEAR_WITHIN, color="#e8f3ec", label="Counted as usable")
    for run, rows in panels.tables.items():
        vins, frequencies = _groups(rows, "vin_set_V"), _groups(rows, "frequency_Hz")
        curves: dict[str, list[Row]] = {}
        for row in having(rows, "duty_pct", "iled_A"):
            name = [f"VIN {row.get('vin_set_V') or 0:g} V"] * (len(vins) > 1)
            name += [show(row.get("frequency_Hz") or 0, "Hz")] * (len(frequencies.keys() - {0}) > 1)
            mark = {"x": row["duty_pct"], "y": row["iled_A"], "ideal": row.get("ideal_A")}
            mark |= {"error": row["error_pct"], "rough": bool(row.get("note"))}
            curves.setdefault(", ".join(name), []).append(mark)
        for number, (label, marks) in enumerate(curves.items()):
            _against_a_line(panels, panels.look(run, number, label), marks, 1.5 * LINEAR_WITHIN)
    for chip in panels.references(lambda chip: chip.least_duty):
        least = chip.least_duty.percent
        top.axvline(least, color=RED, ls="--", lw=1, label=f"{chip.document}: {least:g}%")
        bottom.axvline(least, color=RED, ls="--", lw=1)
    bottom.set_xlim(top.get_xlim())
    titles(top, "LED current", ("Duty", "%"), ("Current, all strings", "A"))
    titles(bottom, "Error against the line", ("Duty", "%"), ("Error", "%"))


def matching(panels: Panels) -> None:
    top, bottom = panels.top, panels.bottom
    tables = list(panels.tables.items())
    width = 0.6 / len(tables)
    volts = any(having(rows, "vout_V") for _, rows in tables)
    column, label = ("vout_V", ("VOUT", "V")) if volts else ("iled_A", ("Current", "A"))
    for place, (run, rows) in enumerate(tables):
        look, lit = panels.look(run), having(rows, "channel", "iled_A")
        if lit and (mean := fmean(row["iled_A"] for row in lit)) > 0:
            xs = [row["channel"] + (place + 0.5) * width - 0.3 for row in lit]
            errors = [100 * (row["iled_A"] / mean - 1) for row in lit]
            top.bar(xs, errors, width, color=look["color"], label=look["label"], zorder=2)
        curve(bottom, rows, "channel", column, **look | {"linestyle": "", "ms": 6})
    top.axhline(0, color=GREY, lw=0.8)
    for chip in panels.references(lambda chip: chip.table.matching.span):
        low, high = chip.table.matching.span
        top.axhline(low, color=RED, ls="--", lw=1)
        top.axhline(high, color=RED, ls="--", lw=1, label=f"{chip.document} limit, ±{high:g}%")
    reach = 1.1 * max(map(abs, top.get_ylim()))
    top.set_ylim(-reach, reach)
    titles(top, "Each string against their mean", ("Channel", ""), ("Current", "%"))
    titles(bottom, "Each string", ("Channel", ""), label)


def regulation(panels: Panels) -> None:
    top, bottom = panels.top, panels.bottom
    for run, rows in panels.tables.items():
        curve(top, rows, "vin_set_V", "error_pct", **panels.look(run))
        curve(bottom, rows, "vin_set_V", "vout_V", **panels.look(run))
    for chip in panels.references(lambda chip: chip.table.current_accuracy.span):
        row = chip.table.current_accuracy
        kind, colour = ("limit", RED) if row.limited else ("typical", GREY)
        top.axhline(row.span.low, color=colour, ls="--", lw=1)
        name = f"{chip.document} accuracy {kind}, ±{row.span.high:g}%"
        top.axhline(row.span.high, color=colour, ls="--", lw=1, label=name)
    top.margins(y=0.1)
    low, high = bottom.get_ylim()
    bottom.set_ylim(low - 0.5, high + 0.5)  # or else a few millivolts would fill the plot
    titles(top, "LED current", ("VIN", "V"), ("Against the equation", "%"))
    titles(bottom, "Output voltage", ("VIN", "V"), ("VOUT", "V"))


def headroom(panels: Panels) -> None:
    for run, rows in panels.tables.items():
        first = [row for row in rows if row["vin_set_V"] == rows[0]["vin_set_V"]]
        curve(panels.top, first, "channel", "headroom_V", **panels.look(run) | {"linestyle": ""})
        vins = _groups(having(rows, "headroom_V"), "vin_set_V").values()
        least = [min(group, key=lambda row: row["headroom_V"]) for group in vins]
        curve(panels.bottom, least, "vin_set_V", "headroom_V", **panels.look(run))
    for axes in panels.axes:
        axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    titles(panels.top, "Each channel's pin", ("Channel", ""), ("Voltage", "V"))
    titles(panels.bottom, "The lowest of them", ("VIN", "V"), ("Headroom", "V"))


def sweep(panels: Panels, log: bool | None) -> None:
    """Current if it was read, or else light, or else the prediction alone."""
    top, bottom, first = panels.top, panels.bottom, next(iter(panels.tables.values()))
    quantity, reading = swept(first[0]), reading_of(first[0])
    log = _in_equal_ratios(first, quantity) if log is None else log
    marks = {run: _sweep_marks(rows, quantity) for run, rows in panels.tables.items()}
    every = [mark for some in marks.values() for mark in some]
    # Against frequency the current should be flat, which a log scale would not help to see.
    log_y = log and quantity != "frequency_Hz" and any(mark["ideal"] > 0 for mark in every)
    top.set(xscale="log" if log else "linear", yscale="log" if log_y else "linear")
    # An unresolved point may be far out, and must not flatten the rest.
    errors = [min(abs(mark["error"] or 0), 25 if mark["rough"] else math.inf) for mark in every]
    for run, rows in panels.tables.items():
        look = panels.look(run, name=_source(panels.runs[run]))
        _against_a_line(panels, look, marks[run], 1.25 * max([1, *errors]))
        refused = [row for row in rows if row[f"achieved_{quantity}"] is None]
        asked = [x for row in refused if (x := row.get(f"asked_{quantity}"))]
        on_edge(top, asked, "|", COLOURS[1], "Refused")
    if len(marks) == 1 and (band := [(mark["x"], mark["step"]) for mark in every if mark["step"]]):
        xs, steps = zip(*sorted(band), strict=True)
        below, name = [-step for step in steps], "Resolution of the reading"
        bottom.fill_between(xs, below, steps, color=GREY, alpha=0.2, lw=0, label=name)
    if not log_y and every:
        top.update_datalim([(mark["x"], 0) for mark in every])
        top.autoscale_view()
    bottom.set_xlim(top.get_xlim())
    name, unit = _SWEPT.get(quantity, (quantity, ""))
    x, y = (f"{name}, as achieved", unit), ("Current a channel", "A")
    if reading == "adc_light":
        titles(top, "Light", x, ("The sensor's units", ""))
    else:
        titles(top, "Average current" if reading else "Predicted average current", x, y)
    titles(bottom, "Error against ideal" if reading else "Error of the setting", x, ("Error", "%"))
    runs = list(panels.runs.values())
    chips = dict.fromkeys(one_line(run.chip)[:20] for run in runs)
    panels.conditions = ", ".join([*chips, shared_settings(runs, runs[0].settings)])


#: The plots of `characterise`, by the name of their table.
PLOTS = {plot.__name__: plot for plot in (efficiency, linearity, matching, regulation, headroom)}


def draw(test: str, runs: list[Results]) -> Figure:
    PLOTS[test](panels := Panels(test, runs))
    panels.conditions = conditions(runs, test)
    return panels.finish()


def draw_sweeps(runs: list[Results], log: bool | None = None, width: float = PAGE_WIDTH) -> Figure:
    """They are of one quantity. With no `log`, the first one's spacing decides."""
    sweep(panels := Panels("sweep", runs, width), log)
    return panels.finish()


def reading_of(row: Row) -> str | None:
    return next((column for column in _READINGS if column in row), None)


def _against_a_line(panels: Panels, look: Row, marks: list[Row], reach: float) -> None:
    """Each mark's `y` and `ideal` at its `x`, and below that its `error`, up to `reach` percent."""
    top, bottom = panels.top, panels.bottom
    look = look | {"linestyle": ""}
    bottom.set(xscale=top.get_xscale(), ylim=(-reach, reach))
    log_y = top.get_yscale() == "log"
    marks = [mark for mark in marks if mark["x"] > 0 or top.get_xscale() != "log"]
    line = [mark for mark in having(marks, "ideal") if mark["ideal"] > 0 or not log_y]
    curve(top, line, "x", "ideal", color=GREY, lw=0.8, label="Ideal")
    healthy = [mark for mark in marks if not mark.get("faulty")]
    faulty = [mark for mark in marks if mark.get("faulty")]
    for group, own in (
        ([mark for mark in healthy if not mark["rough"]], {}),
        ([mark for mark in healthy if mark["rough"]], {"mfc": "white", "label": "Unresolved"}),
        (faulty, {"color": RED, "marker": "X", "label": "With a fault"}),
    ):
        curve(top, [mark for mark in group if mark["y"] > 0 or not log_y], "x", "y", **look | own)
        curve(bottom, group, "x", "error", **look | own | {"label": None})
    dark = [mark["x"] for mark in line if log_y and mark["y"] <= 0]
    on_edge(top, dark, "v", look["color"], "Read as dark")
    for sign, shape in ((1, "^"), (-1, "v")):
        beyond = [mark["x"] for mark in marks if sign * (mark["error"] or 0) > reach]
        on_edge(bottom, beyond, shape, look["color"])


def _sweep_marks(rows: list[Row], quantity: str) -> list[Row]:
    column, reading = f"achieved_{quantity}", reading_of(rows[0])
    rows = having(rows, column, "predicted_current_A", reading or column)
    dark = (reading or "").replace("adc_", "adc_dark_") if reading != "iled_A" else ""
    values = [row[reading or "predicted_current_A"] - (row.get(dark) or 0) for row in rows]
    predicted = [row["predicted_current_A"] for row in rows]
    most, light = max(zip(predicted, values, strict=True), default=(0, 0))
    marks = []
    for row, amps, value in zip(rows, predicted, values, strict=True):
        ideal, y = (each / (row.get("channels_enabled") or 1) for each in (amps, value))
        if reading == "adc_light":  # its units are the user's, so only its shape can be judged
            ideal, y = amps * light / most if most else 0, value
        found, wanted = (y, ideal) if reading else (row[column], row.get(f"asked_{quantity}"))
        step = row.get("iled_resolution_A" if reading == "iled_A" else "adc_resolution_A")
        marks.append(
            {
                "x": row[column],
                "y": y,
                "ideal": ideal,
                "error": 100 * (found / wanted - 1) if wanted else None,
                "step": 100 * step / amps if step and amps else None,
                "rough": "unresolved" in row.get("note", ""),
                "faulty": row.get("faults", "") not in ("", "NONE", "UNKNOWN"),
            }
        )
    return marks


def _in_equal_ratios(rows: list[Row], quantity: str) -> bool:
    asked = sorted(row.get(f"asked_{quantity}") or 0 for row in rows)
    return len(asked) > 2 and asked[0] > 0 and asked[-1] - asked[-2] > 2 * (asked[1] - asked[0])


def _source(run: Results) -> str:
    if not (reading := reading_of(run.tables["sweep"][0])):
        return "Predicted"
    return f"Simulated {'ADC' if 'adc' in reading else 'meter'}" if run.simulated else "Measured"


def _groups(rows: list[Row], column: str) -> dict[float, list[Row]]:
    values = sorted({row.get(column) or 0 for row in rows})
    return {value: [row for row in rows if (row.get(column) or 0) == value] for value in values}
