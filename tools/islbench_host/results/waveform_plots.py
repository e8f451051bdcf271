"""The digitiser's records, drawn as a scope shows them. Importing this loads matplotlib."""

import math
from collections.abc import Iterator

from matplotlib.figure import Figure

from islbench_host.results.citations import compare, conditions
from islbench_host.results.folder import Results
from islbench_host.results.judge.waveforms import START_UP
from islbench_host.results.record_files import SIGNALS
from islbench_host.results.style import GREY, Panels, Plot, having, titles
from islbench_host.results.table import Row, one_line

#: From the top down.
_ORDER = ("vin", "voltage", "iin", "current", "light")
_SIGNALS = {SIGNALS[name].column: SIGNALS[name][1:] for name in _ORDER}
_LINE_STEP = "At full duty. The edge is as fast as the supply makes it."
#: In the datasheets' order.
_CAPTIONS = {
    START_UP: "From shutdown to full duty. Time 0 is the write or edge that lights the chip.",
    f"{START_UP} at 50%": "From shutdown to half duty.",
    "line step up": _LINE_STEP,
    "line step down": _LINE_STEP,
    "load step up": "From 0% to 100% duty.",
    "load step down": "From 100% to 0% duty.",
    "dimming": "Time 0 is the start of a pulse.",
    "shutdown": "The light is switched off at time 0, and then the chip is disabled.",
    "EN low": "EN falls at time 0, with the light at full duty.",
    "open string": "VOUT rises to the OVP level, until the chip drops the open string.",
}


def draw(runs: list[Results]) -> Iterator[Plot]:
    """A figure for each event, with a curve for each VIN. A start-up has a figure for each."""
    records: dict[tuple[str, float], dict[tuple[int, str], list[Row]]] = {}
    for number, run in enumerate(runs):
        for row in having(run.tables.get("waveforms", []), "time_s"):
            if (event := row["event"]) in _CAPTIONS:
                alone = event == START_UP and row.get("vin_set_V") or 0
                curves = records.setdefault((event, alone), {})
                curves.setdefault((number, _vin(row)), []).append(row)
    for event, vin in sorted(records, key=lambda key: (list(_CAPTIONS).index(key[0]), key[1])):
        curves, topic = records[event, vin], event + f" at {vin:g} V" * bool(vin)
        notes = [
            f"{one_line(runs[number].label)}: " * (len(runs) > 1) + f"{name}: {row['note']}."
            for (number, name), rows in curves.items()
            for row in rows
            if row.get("note")
        ]
        caption = _CAPTIONS[event] + compare(runs, event, vin or None)
        figure = _figure(runs, event, curves, conditions(runs, event, vin or None))
        yield Plot(topic[0].upper() + topic[1:], figure, caption, notes)


def _figure(
    runs: list[Results], event: str, curves: dict[tuple[int, str], list[Row]], taken_at: str
) -> Figure:
    recorded = [c for c in _SIGNALS if any(having(rows, c) for rows in curves.values())]
    columns = recorded or ["vout_V"]
    panels = Panels("waveforms", runs, traces=len(columns))
    panels.conditions = taken_at
    names = list(dict.fromkeys(name for _, name in curves))
    for axes, column in zip(panels.axes, columns, strict=True):
        last = axes is panels.axes[-1]
        for (run, name), rows in curves.items():
            look = panels.look(run, names.index(name), name)
            look.update(marker="", label=look["label"] if last else None)
            values = [math.nan if row.get(column) is None else row[column] for row in rows]
            times = [row["time_s"] for row in rows]
            axes.plot(times, values, **look)
        low, high = axes.get_ylim()
        if column == "vout_V" and not event.startswith((START_UP, "open")):
            axes.set_ylim(low - 0.25, high + 0.25)  # or else the ADC's steps would fill the plot
        else:
            axes.set_ylim(-0.05 * abs(high), 1.05 * abs(high) or 1)
        if not event.startswith(("line", "dimming")):
            axes.axvline(0, color=GREY, lw=0.8, ls="--")
        axes.margins(x=0)
        titles(axes, "", ("Time" * last, "s"), _SIGNALS[column])
    panels.figure.align_ylabels()
    return panels.finish()


def _vin(row: Row) -> str:
    before, vin = row.get("vin_before_V"), row.get("vin_set_V")
    return f"VIN {f'{before:g} to ' if before else ''}{vin:g} V" if vin else "VIN not known"
