"""A record of the digitiser, as a CSV file and as a plot."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from islbench_host.results.folder import source
from islbench_host.results.table import TableWriter


class Signal(NamedTuple):
    column: str
    name: str
    unit: str


#: What an input can be wired to. The third takes any of the last three.
SIGNALS = {
    "voltage": Signal("vout_V", "VOUT", "V"),
    "current": Signal("iled_A", "LED current", "A"),
    "light": Signal("adc_light", "Light", ""),
    "iin": Signal("iin_A", "IIN", "A"),
    "vin": Signal("vin_V", "VIN", "V"),
}


@dataclass(frozen=True)
class Trace:
    signal: Signal
    times: Sequence[float]
    values: Sequence[float]
    resolution: float


def write_csv(traces: Sequence[Trace], simulated: bool, path: Path, overwrite: bool) -> None:
    """The times are the first trace's."""
    with closing(TableWriter(path, overwrite)) as file:
        for point, seconds in enumerate(traces[0].times):
            values = {trace.signal.column: trace.values[point] for trace in traces}
            cells = {name: None if math.isnan(value) else value for name, value in values.items()}
            file.add({"time_s": seconds, **cells, "source": source(simulated)})


def write_plot(
    traces: Sequence[Trace], simulated: bool, path: Path, title: str, warnings: Sequence[str]
) -> None:
    """One trace over the other, as on a scope. This loads matplotlib."""
    from matplotlib.figure import Figure

    from islbench_host.results import style

    with style.styled():
        figure = Figure(figsize=(style.FILE_WIDTH, 1.2 + 1.7 * len(traces)), layout="constrained")
        panels = figure.subplots(len(traces), sharex=True, squeeze=False)[:, 0]
        for axes, trace, colour in zip(panels, traces, style.COLOURS, strict=False):
            axes.plot(trace.times, trace.values, color=colour, lw=1)
            if trace.times[0] < 0 < trace.times[-1]:
                axes.axvline(0, color=style.GREY, lw=0.8, ls="--")
            # Zoomed in any further, the ADC's own steps would look like a signal.
            low, high = axes.get_ylim()
            more = max(0, 40 * trace.resolution - (high - low)) / 2
            axes.set_ylim(low - more, high + more)
            axes.margins(x=0)
            x = "Time from the trigger" * (axes is panels[-1]), "s"
            style.titles(axes, title * (axes is panels[0]), x, trace.signal[1:])
        if simulated:
            panels[0].set_title("SIMULATED", loc="right", color=style.RED, weight="bold")
        if warnings:
            text = "\n".join(textwrap.fill(f"Warning: {warning}.", 110) for warning in warnings)
            figure.supxlabel(text, color=style.RED, size=9)
        figure.align_ylabels()
        style.save(figure, path)
