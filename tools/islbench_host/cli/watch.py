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
from islbench_host.cli._records import (
    Interval,
    Offset,
    Points,
    ThirdInput,
    Wired,
    check_wiring,
    plan_of,
    traces_of,
)
from islbench_host.client import Client, Record
from islbench_host.inputs import quantities
from islbench_host.results.event_log import appending
from islbench_host.results.record_files import write_csv, write_plot
from islbench_host.runs.watch import DISCONNECTED, Entry, Recorder, follow

commands = typer.Typer()


@commands.command(epilog="Example: islbench watch --csv faults.csv --seconds 3600")
def watch(
    context: typer.Context,
    csv: Annotated[Path | None, typer.Option(help="Append each event to this file too.")] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this. Default: at Ctrl-C.")
    ] = None,
    records: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Save what led up to the selected driver's faults."),
    ] = None,
    points: Points = 1000,
    interval: Interval = None,
    offset: Offset = None,
    third_input: ThirdInput = Wired.LIGHT,
    as_json: AsJson = False,
) -> None:
    """Show both drivers' fault events as they come. The light is left alone.

    The exit status is 3 if there was an event, or else 1 if the Pico was away at the end.
    """
    limit = math.inf if seconds is None else quantities.parse(seconds, "s")
    if limit < 0:
        raise typer.BadParameter("must not be negative", param_hint="--seconds")
    recorder = None
    if records:
        check_wiring(context, third_input)
        _make_folder(records)
        save = partial(_save, records, third_input, as_json)
        recorder = Recorder(plan_of("fault", points, interval, offset), save)
    faulted = away = False
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        columns = [column.name for column in dataclasses.fields(Entry)]
        log = stack.enter_context(appending(csv, columns)) if csv else None
        entries = follow(lambda: connect_to(context), limit, recorder)
        for entry in stack.enter_context(closing(entries)):
            faulted |= entry.driver is not None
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


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise HostError(f"cannot make the folder {folder}: {error.strerror}") from error


def _save(folder: Path, third: Wired, as_json: bool, bench: Client, record: Record) -> None:
    """A CSV file, and a plot where matplotlib is installed. The log goes on if they fail."""
    now, traces = datetime.now(), traces_of(record, third)
    path = folder / f"fault-{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03}.csv"
    try:
        write_csv(traces, bench.simulated, path, overwrite=False)
        if importlib.util.find_spec("matplotlib"):
            title = f"A fault at {now:%Y-%m-%d %H:%M:%S}"
            write_plot(traces, bench.simulated, path.with_suffix(".png"), title, record.warnings())
    except HostError as error:
        complain(f"warning: {error}")
    else:
        if as_json:
            print_json({"kind": "RECORD", "csv": str(path)})
        else:
            print(printable(f"Record: {path}"), flush=True)
