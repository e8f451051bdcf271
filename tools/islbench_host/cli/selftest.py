"""`islbench selftest`."""

import sys
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from islbench_host.cli._common import (
    FAULT_FOUND,
    AsJson,
    open_bench,
    print_json,
    printable,
    show_other_driver,
)
from islbench_host.cli._runs import check_output, show_earlier_events
from islbench_host.client import TIMEOUT_S, other_driver
from islbench_host.client.refusals import on_the_command_line
from islbench_host.errors import HostError
from islbench_host.runs import selftest as checks
from islbench_host.runs.selftest.jumpers import JUMPERS, place
from islbench_host.runs.selftest.junit import write_junit
from islbench_host.runs.selftest.pico import check_pico
from islbench_host.runs.selftest.repl import Repl
from islbench_host.runs.selftest.results import FAIL, NOTE, PASS, PICO, SKIP, Result, SelfTest

commands = typer.Typer()

_NOTHING_CHECKED = 4
_COLOURS = {PASS: "green", FAIL: "red", SKIP: "yellow", NOTE: "cyan"}


@commands.command(epilog="Example: islbench --port sim:ISL97671 selftest --junit board.xml")
def selftest(
    context: typer.Context,
    pico: Annotated[
        bool, typer.Option("--pico", help="Check a bare Pico instead, with four jumper wires.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="With --pico: no board is connected.")] = False,
    junit_file: Annotated[
        Path | None, typer.Option("--junit", metavar="FILE", help="Write JUnit XML, replacing it.")
    ] = None,
    adc: Annotated[bool, typer.Option(help="Use the ADC inputs whose sense is set.")] = True,
    spread: Annotated[
        float, typer.Option(min=0, metavar="VOLTS", help="How far one string's VOUT may differ.")
    ] = checks.SPREAD_VOLTS,
    serial: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Record the board's serial number.")
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Also show the raw registers and other notes.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check a new board: bus, identity, registers, then each string at 10%.

    Exit status 3 means that a check failed, and 4 that nothing could be checked.
    """
    if serial is not None and not serial.strip():
        raise typer.BadParameter("it is empty", param_hint="--serial")
    test, started = SelfTest(serial=serial and serial.strip()), datetime.now().astimezone()

    def keep(complete: bool = False) -> None:
        if junit_file:
            write_junit(junit_file, test, started, complete)

    def report(result: Result) -> None:
        if not as_json and not test.results:
            typer.echo(printable(test.title))
        result = replace(result, detail=on_the_command_line(result.detail))
        test.results.append(result)
        keep()
        if not as_json and (verbose or result.verdict != NOTE):
            _show(result)

    if junit_file:
        check_output(junit_file, overwrite=True)
    keep()
    other = None
    if pico:
        _confirm(yes)
        with closing(
            Repl(context.obj, context.find_root().params.get("timeout", TIMEOUT_S))
        ) as repl:
            test.chip, test.simulated = PICO, repl.bench.simulated
            check_pico(repl, report, test.versions)
    else:
        with open_bench(context) as bench:
            test.chip, test.simulated = bench.chip, bench.simulated
            show_earlier_events(bench)
            checks.run(bench, adc, spread, report, _ask if _at_a_terminal() else None)
            other = other_driver(bench)
    keep(complete=True)

    passed, failed, skipped = map(test.count, (PASS, FAIL, SKIP))
    if as_json:
        subject = {"chip": test.chip, "serial": test.serial, "simulated": test.simulated}
        totals = {"verdict": test.verdict, "passed": passed, "failed": failed, "skipped": skipped}
        found = {"checks": test.checks, "notes": test.notes, "other_driver": other}
        print_json({**subject, **totals, **found, "versions": test.versions})
    else:
        last = " The Pico is emulated." * test.simulated if pico else " The board is off."
        typer.echo(f"{passed} passed, {failed} failed, {skipped} not checked.{last}")
        show_other_driver(other)
    if not test.passed:
        raise typer.Exit(FAULT_FOUND if failed else _NOTHING_CHECKED)


def _confirm(yes: bool) -> None:
    """Before the port is opened, so that the Pico can be unplugged meanwhile."""
    if yes:
        return
    typer.echo("Disconnect every board from the Pico, and fit only these jumper wires:", err=True)
    for role, (near, far) in JUMPERS.items():
        typer.echo(f"  {role:<4}  {place(near):<12}  to  {place(far)}", err=True)
    if not _at_a_terminal():
        raise HostError("when that is done, add --yes")
    typer.confirm("Is that done? The test ends by restarting the Pico", abort=True, err=True)


def _at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _ask(question: str) -> bool | None:
    """On stderr, which stays on the terminal when the report goes to a file."""
    while True:
        print(f"The light is on. {question} [y/n] ", end="", file=sys.stderr, flush=True)
        if not (line := sys.stdin.readline()):
            return None
        if (answer := line.strip().lower()) in ("y", "yes", "n", "no"):
            return answer.startswith("y")


def _show(result: Result) -> None:
    safe = replace(result, detail=printable(result.detail), cause=printable(result.cause))
    verdict = typer.style(result.verdict, fg=_COLOURS[result.verdict])
    typer.echo(verdict + str(safe).removeprefix(result.verdict))
