"""`islbench characterise`."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from islbench_host.cli import _instruments
from islbench_host.cli._common import (
    AsJson,
    complain,
    print_json,
    printable,
    show_other_driver,
)
from islbench_host.cli._instruments import SIM, Iin, Iled, OwnLimits, Vin, Vout, text_option, value
from islbench_host.cli._records import Wired
from islbench_host.cli._runs import show_cell, show_earlier_events
from islbench_host.client import other_driver
from islbench_host.errors import HostError
from islbench_host.results import report
from islbench_host.results.checks import EXITS, FAIL, NO_VERDICT, PASS, UNUSUAL, Check
from islbench_host.results.folder import COMPLETE, REPORT, Folder
from islbench_host.results.judge.own_limits import read_limits
from islbench_host.results.table import Row
from islbench_host.runs import characterise as tests

commands = typer.Typer()

_COLOURS = {PASS: "green", FAIL: "red", UNUSUAL: "yellow", NO_VERDICT: "yellow"}

Test = StrEnum("Test", list(tests.TESTS))  # type: ignore[misc]


@commands.command(epilog="Example: islbench --port sim:ISL97671 characterise --out run1")
def characterise(
    context: typer.Context,
    names: Annotated[
        list[Test] | None,
        typer.Argument(metavar="[TEST]...", help="Default: all that can run."),
    ] = None,
    out: Annotated[
        Path | None, text_option("A new folder. Default: run-<next number>.", metavar="FOLDER")
    ] = None,
    supply: Annotated[
        str | None,
        text_option("A VISA resource, a TOML file or manual.", "--supply", metavar="SUPPLY"),
    ] = None,
    supply_channel: Annotated[
        int | None, typer.Option(min=1, max=99, metavar="N", help="Of a supply that has several.")
    ] = None,
    vin: Annotated[
        list[str] | None, text_option("Such as 6,12,24. Default: the datasheet's.", metavar="VOLTS")
    ] = None,
    frequency: Annotated[
        list[str] | None, text_option("Of direct dimming, such as 200,20k.", metavar="HZ")
    ] = None,
    current_limit: Annotated[
        str | None, text_option("The supply's. Default: what the board may need.", metavar="AMPS")
    ] = None,
    vout: Vout = None,
    iled: Iled = None,
    iin: Iin = None,
    vin_meter: Vin = None,
    third_input: Annotated[
        Wired | None,
        typer.Option(
            case_sensitive=False, help="What the ADC input LIGH is wired to. Default: light."
        ),
    ] = None,
    limits: OwnLimits = None,
    settle: Annotated[
        str | None, text_option("Wait before each reading. Default: 200ms.", metavar="TIME")
    ] = None,
    serial: Annotated[str, text_option("The board's serial number.", metavar="TEXT")] = "",
    title: Annotated[str, text_option("The board's name in the report.", metavar="TEXT")] = "",
    notes: Annotated[str, text_option("Such as its LEDs and inductor.", metavar="TEXT")] = "",
    as_json: AsJson = False,
) -> None:
    """Measure the datasheet's curves and limits, and write a report.

    The light goes to full duty at the current that is set. It and the supply end off. Exit status
    3 means a failed limit or a fault, and 4 that something went wrong in measuring, or that a
    limit of your own was not decided.
    """
    simulator = _instruments.is_simulator(context)
    request = tests.Request(
        tuple(map(str, names or ())),
        _values(vin, "V", "--vin"),
        None if current_limit is None else value(current_limit, "A", "--current-limit"),
        _instruments.settling_time(settle or ("30ms" if simulator else "200ms")),
        title,
        notes,
        read_limits(limits) if limits else {},
        str(third_input or ("iin" if simulator else "light")),
        _values(frequency, "Hz", "--frequency"),
    )
    folder = Folder(out, serial)
    report.require_libraries()
    if simulator:
        if not supply:
            supply, iin, vin_meter = SIM, iin or SIM, vin_meter or SIM
        vout, iled = vout or SIM, iled or SIM
    named = {"supply": supply, "vout": vout, "iled": iled, "iin": iin, "vin": vin_meter}

    progress = _Progress(as_json)
    try:
        with (
            closing(folder),
            _instruments.open_with_instruments(
                context, supply_channel, third_input=request.third_input, **named
            ) as (bench, kit),
        ):
            show_earlier_events(bench)
            tests.run(bench, kit, request, folder, progress.show)
            other = other_driver(bench)
    except BaseException:
        if folder.started:
            with suppress(HostError, KeyboardInterrupt):  # the first error says what is still on
                report.write([folder.results], folder.path / REPORT)
            complain(f"the results so far are in {folder.path}")
        raise
    if folder.started:
        report.write([folder.results], folder.path / REPORT)
    if as_json:
        path = str(folder.path) if folder.started else None
        print_json({"folder": path, **folder.results.summary(), "other_driver": other})
    else:
        for line in _summary(folder, controlled=supply is not None):
            typer.echo(line)
        show_other_driver(other)
    raise typer.Exit(EXITS[folder.results.verdict])


def _values(options: list[str] | None, unit: str, name: str) -> tuple[float, ...]:
    texts = [text for option in options or () for text in re.split("[,;]", option)]
    return tuple(value(text, unit, name) for text in texts)


class _Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._test = self._record = ""

    def show(self, test: str, row: Row) -> None:
        if self._quiet:
            return
        columns = {name: name.rpartition("_") for name in row if name != "note"}
        if test != self._test:
            self._test = test
            typer.echo(test)
            if test not in ("limits", "waveforms"):
                typer.echo("".join(f"{stem or end:>11}" for stem, _, end in columns.values()))
        if test == "waveforms":  # a line for each record
            vin = f", VIN {row['vin_set_V']:g} V" if row["vin_set_V"] else ""
            if (record := row["event"] + vin) != self._record:
                typer.echo(printable(f"  {record}  {row['note']}").rstrip())
            self._record = record
            return
        if test == "limits":
            typer.echo(printable(f"  {row['name']}: {Check(**row).shown or 'not measured'}"))
            return
        cells = "".join(f"{show_cell(name, row[name]):>11}" for name in columns)
        typer.echo(printable(f"{cells}  {row['note']}").rstrip())


def _summary(folder: Folder, controlled: bool) -> Iterator[str]:
    results = folder.results
    width = max([25, *(len(check.name) for check in results.checks)]) + 1
    if results.checks:
        yield f"\n{'':{12 + width}}{'reading':>22}{'min':>10}{'typ':>10}{'max':>10}"
    for check in results.checks:
        verdict = typer.style(f"{check.verdict:<11}", fg=_COLOURS.get(check.verdict))
        limits = "".join(f"{limit:>10}" for limit in check.limits)
        yield f"{verdict} {check.name:<{width}}{check.shown:>22}{limits}".rstrip()
        if check.note and check.verdict != PASS:
            yield printable(f"{'':12}{check.note}")
    for test, why in results.skipped.items():
        yield f"Skipped {test}: {why}."
    if not folder.started:
        yield "Nothing could be measured, and nothing was switched."
        return
    curves = [row for test, rows in results.tables.items() if test != "limits" for row in rows]
    if marked := sum(bool(row["note"]) and not row["note"].startswith("not run") for row in curves):
        yield f"{marked} of the rows have a note in place of a sound reading."
    yield from map(printable, results.remarks)
    yield from (printable(f"Problem, {problem}") for problem in results.problems)
    if results.status != COMPLETE:
        yield printable(f"The run was {results.status}.")
    board = f"{results.chip} {results.serial}".strip() + " (simulated)" * results.simulated
    yield printable(f"{results.verdict}. {board}: {report.headline(results)}.")
    yield (
        "The light and the supply are off." if controlled else "The light is off. VIN is as it was."
    )
    yield printable(f"Report: {folder.path / REPORT}")
