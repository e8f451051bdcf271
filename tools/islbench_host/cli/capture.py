"""`islbench capture`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from islbench_host.cli._common import AsJson, complain, exit_on_fault, open_bench, tell
from islbench_host.cli._instruments import text_option, value
from islbench_host.cli._records import (
    Interval,
    Level,
    Offset,
    Points,
    ThirdInput,
    Wired,
    check_wiring,
    plan_of,
    traces_of,
)
from islbench_host.cli._runs import check_output, check_plot
from islbench_host.client import is_faulty
from islbench_host.inputs.quantities import show
from islbench_host.results.record_files import Trace, write_csv, write_plot
from islbench_host.runs import capture as digitiser

commands = typer.Typer()

Event = Literal["on", "off", "fault", "dropout", "step", "now"]
_TITLES = {"on": "switch-on", "off": "switch-off", "now": "free-running"}


@commands.command(epilog="Example: islbench --port sim:ISL97671 capture on --plot start.png")
def capture(
    context: typer.Context,
    event: Annotated[Event, typer.Argument(case_sensitive=False, help="What triggers it.")],
    csv: Annotated[Path, typer.Option(help="Where the data goes.")] = Path("capture.csv"),
    plot: Annotated[Path | None, typer.Option(help="A .png, .svg or .pdf file.")] = None,
    points: Points = 1000,
    interval: Interval = None,
    offset: Offset = None,
    level: Level = None,
    on: Annotated[bool, typer.Option("--on", help="Switch on first, and end dark.")] = False,
    seconds: Annotated[
        str | None, text_option("Wait this long for the event. Default: for ever.", metavar="TIME")
    ] = None,
    third_input: ThirdInput = Wired.LIGHT,
    sync: Annotated[bool, typer.Option("--sync", help="Mark the trigger on SYNC.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files.")] = False,
    as_json: AsJson = False,
) -> None:
    """Record the ADC inputs around an event, as a scope would. Exit status 3 means a fault."""
    plan = replace(plan_of(event, points, interval, offset, level), sync=sync)
    patience = math.inf if event in ("fault", "dropout", "step") else 1
    limit = patience if seconds is None else value(seconds, "s", "--seconds")
    check_wiring(context, third_input)
    check_output(csv, overwrite)
    if plot:
        check_plot(plot, csv, overwrite)
    with open_bench(context, read_only=True) as bench:
        if event in ("fault", "dropout") and not as_json:
            print(f"Waiting for a {event}.", flush=True)
        taken = digitiser.capture(bench, plan, on, limit)
        traces = traces_of(taken.record, third_input)
        faults = ", ".join(taken.faults) * is_faulty(taken.faults)
        title = f"{bench.chip}: {_TITLES.get(event, f'a {event}')}" + f" ({faults})" * bool(faults)
        write_csv(traces, bench.simulated, csv, overwrite)
        if plot:
            write_plot(traces, bench.simulated, plot, title, taken.warnings)

        for warning in [] if as_json else taken.warnings:
            complain(f"warning: {warning}")
        base = f"{points} points, {show(taken.record.interval, 's')} apart"
        lines = [f"{title}{' (simulated)' * bench.simulated}, {base}", *map(_range, traces)]
        lines += [f"The light is {'on' if bench.output else 'off'}.", f"Data: {csv}"]
        facts = {"chip": bench.chip, "output": bench.output, "faults": taken.faults}
        facts |= {"interval": taken.record.interval, "warnings": taken.warnings}
        facts |= {"csv": str(csv), "plot": plot and str(plot)}
        tell(bench, as_json, facts, *lines, *[f"Plot: {plot}"] * bool(plot))
    exit_on_fault(taken.faults)


def _range(trace: Trace) -> str:
    known = [value for value in trace.values if not math.isnan(value)] or [math.nan]
    _, name, unit = trace.signal
    low, high = (show(v, unit) if unit else f"{v:.4g}" for v in (min(known), max(known)))
    return f"  {name}: {low} to {high}"
