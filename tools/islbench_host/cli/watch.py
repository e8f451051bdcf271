"""`islbench watch`."""

import dataclasses
import importlib.util
import math
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from islbench_host import HostError
from islbench_host.cli._common import (
    FAULT_FOUND,
    AsJson,
    complain,
    connect_to,
    print_json,
    printable,
)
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
from islbench_host.client import Client, Record
from islbench_host.errors import writing
from islbench_host.results.event_log import appending
from islbench_host.results.record_files import write_csv, write_plot
from islbench_host.runs.watch import DISCONNECTED, Entry, Recorder, follow

commands = typer.Typer()


@commands.command(epilog="Example: islbench watch --csv faults.csv --seconds 3600")
def watch(
    context: typer.Context,
    csv: Annotated[Path | None, typer.Option(help="Append each event to this file too.")] = None,
    seconds: Annotated[str | None, text_option("Default: until Ctrl-C.", metavar="TIME")] = None,
    records: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save what led up to the selected driver's faults."),
    ] = None,
    dropouts: Annotated[
        bool, typer.Option("--dropouts", help="Also see, by a sense, faults too brief to report.")
    ] = False,
    points: Points = 1000,
    interval: Interval = None,
    offset: Offset = None,
    level: Level = None,
    third_input: ThirdInput = Wired.LIGHT,
    as_json: AsJson = False,
) -> None:
    """Show both drivers' faults as they come and go. The light is left alone.

    The exit status is 3 if there was a fault, or else 1 if the Pico was away at the end.
    """
    limit = math.inf if seconds is None else value(seconds, "s", "--seconds")
    recorder = None
    if records:
        check_wiring(context, third_input)
        with writing(records):
            records.mkdir(exist_ok=True)
    dropouts |= level is not None
    if records or dropouts:
        save = partial(_save, records, third_input, as_json) if records else None
        plan = plan_of("dropout" if dropouts else "fault", points, interval, offset, level)
        recorder = Recorder(plan, save)
    faulted = away = False
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        columns = [column.name for column in dataclasses.fields(Entry)]
        log = stack.enter_context(appending(csv, columns)) if csv else None
        entries = follow(lambda: connect_to(context), limit, recorder)
        for entry in stack.enter_context(closing(entries)):
            faulted |= entry.is_fault
            away = entry.kind == DISCONNECTED
            if log:
                log(dataclasses.asdict(entry))
            if as_json:
                print_json(dataclasses.asdict(entry))
            else:
                print(entry, flush=True)
    if faulted:
        raise typer.Exit(FAULT_FOUND)
    if away:
        raise HostError("the Pico did not come back")


def _save(
    folder: Path, third: Wired, as_json: bool, bench: Client, record: Record, causes: list[Entry]
) -> None:
    """A CSV file, and a plot where matplotlib is installed. The log goes on if they fail."""
    at, traces = datetime.fromisoformat(causes[0].time), traces_of(record, third)
    path = folder / f"fault-{at:%Y%m%d-%H%M%S}-{at.microsecond // 1000:03}.csv"
    try:
        write_csv(traces, bench.simulated, path, overwrite=False)
        if importlib.util.find_spec("matplotlib"):
            faults = ", ".join(dict.fromkeys(cause.what for cause in causes))
            title = f"Driver {causes[0].driver}, {at:%Y-%m-%d %H:%M:%S}: {faults}"
            write_plot(traces, bench.simulated, path.with_suffix(".png"), title, record.warnings())
    except HostError as error:
        complain(f"warning: {error}")
    else:
        if as_json:
            print_json({"kind": "RECORD", "csv": str(path)})
        else:
            print(printable(f"Record: {path}"), flush=True)
