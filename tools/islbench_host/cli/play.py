"""`islbench play`."""

import re
import sys
from contextlib import ExitStack
from typing import Annotated

import typer

from islbench_host.cli._common import FAULT_FOUND, AsJson, open_bench, print_json, printable, tell
from islbench_host.cli._runs import board_name, describe, show_earlier_events
from islbench_host.cli._steps import Encoding, SheetName, SkipHidden, StepFile, steps_of
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.steps import Step
from islbench_host.runs import play as player

commands = typer.Typer()

_MOST_REPEATS = 1_000_000


@commands.command(epilog="Example: islbench --port sim:ISL97671 play steps.csv --repeat 3")
def play(
    context: typer.Context,
    file: StepFile,
    repeat: Annotated[
        str, typer.Option(metavar="N", help="Times to play it, or inf to go on until Ctrl-C.")
    ] = "1",
    leave_on: Annotated[
        bool, typer.Option("--leave-on", help="Stay at the last step, unless there was a fault.")
    ] = False,
    encoding: Encoding = None,
    sheet: SheetName = None,
    skip_hidden: SkipHidden = False,
    check: Annotated[
        bool, typer.Option("--check", help="Show the steps as understood, and switch nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Play timed steps from a spreadsheet, and switch off. Exit status 3 means a fault."""
    count = _count(repeat)
    steps = steps_of(file, encoding, sheet, skip_hidden)
    seconds = sum(step.dwell for step in steps)
    length = f"{len(steps)} step{'s' * (len(steps) > 1)} in {_time(seconds)}"

    def say(text: str) -> None:
        if not as_json:
            typer.echo(text)

    try:
        player.check_dwells(steps)
        if check:
            return _check(context, steps, length, as_json)
        with open_bench(context) as bench:
            show_earlier_events(bench)
            times = {1: "once", None: "until Ctrl-C"}.get(count, f"{count} times")
            say(f"{board_name(bench)}: {length}, {times}")
            outcome = player.play(
                bench, steps, count, leave_on, lambda event: say(f"Fault: {describe(event)}")
            )
            events = [dict(zip(("ms", "kind", "channel"), e, strict=True)) for e in outcome.events]
            facts = {"chip": bench.chip, "output": bench.output}
            facts |= {"steps": len(steps), "seconds": round(seconds, 6), "repeat": count}
            facts |= {"finished": outcome.finished, "faults": outcome.faults, "events": events}
            tell(
                bench, as_json, facts, f"{outcome} The light is {'on' if bench.output else 'off'}."
            )
    except player.StepError as error:
        raise HostError(f"{file}: {error}") from error
    if not outcome.clean:
        raise typer.Exit(FAULT_FOUND)


def _check(context: typer.Context, steps: list[Step], length: str, as_json: bool) -> None:
    """The steps come first, so that a refusal can be looked up among them."""
    if not as_json:
        print(f"{'line':>5}  {'brightness':>10}  {'dwell':>10}  channels")
        for step in steps:
            lit = "all" if step.channels is None else " ".join(map(str, step.channels)) or "none"
            print(f"{step.line:>5}  {step.brightness:>8.6g} %  {_time(step.dwell):>10}  {lit}")
        sys.stdout.flush()
    chip, verdict = None, "not checked against a chip: none is named"
    with ExitStack() as stack:
        try:
            bench = stack.enter_context(open_bench(context, read_only=True))
        except HostError as absent:
            verdict = f"not checked against a chip: {absent}"
        else:
            if bench.chip != "NONE":
                player.check(bench, steps)
                chip, verdict = bench.chip, f"which the {board_name(bench)} can play"
    if as_json:
        print_json({"chip": chip, "steps": steps})
    else:
        print(printable(f"{length}, {verdict}"))


def _time(seconds: float) -> str:
    return f"{seconds:.7g} s" if seconds >= 1 else f"{seconds * 1000:.7g} ms"


def _count(text: str) -> int | None:
    if text.lower() in ("inf", "infinity"):
        return None
    if not (re.fullmatch("[0-9]{1,7}", text) and 1 <= int(text) <= _MOST_REPEATS):
        advice = f"{quote(text)} is not 1 to {_MOST_REPEATS} or inf"
        raise typer.BadParameter(advice, param_hint="--repeat")
    return int(text)
