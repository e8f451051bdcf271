"""`islbench set`, `on`, `off`, `fade`, `clear` and `send`: the commands that change something."""

import dataclasses
from typing import Annotated

import typer

from islbench import values
from islbench.settings import BOARD, SOURCE, WATCH, names
from islbench_host import BenchError, Client, HostError
from islbench_host.cli._common import (
    FAULT_FOUND,
    AsJson,
    complain,
    exit_on_fault,
    open_bench,
    print_json,
    tell,
)
from islbench_host.client import assignments, changes, drivers, is_faulty, light_of, other_driver
from islbench_host.client.assignments import FIELDS, PINS, SENSES
from islbench_host.client.client import DRIVERS, switch_both_off
from islbench_host.runs.play import follow

commands = typer.Typer()

_SETTLE_S = 0.1  # longer than a chip takes to find a bad string


def _complete_name(incomplete: str) -> list[str]:
    return [f"{name}=" for name in FIELDS if name.startswith(incomplete)]


@commands.command("set", epilog="Example: islbench set brightness=40 mode=dpst frequency=2k")
def set_(
    context: typer.Context,
    pairs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...",
            help="In any order. Senses and pins go as sense_voltage=20 and pin_en=11.",
            autocompletion=_complete_name,
        ),
    ] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Then keep the board's settings, senses and pins.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Change settings, all or none, and show what the hardware achieves."""
    if not (pairs := pairs or []) and not save:
        raise typer.BadParameter("give NAME=VALUE, or --save")
    try:
        wanted = assignments.parse_all(pairs)
    except (BenchError, HostError) as refusal:
        if off := assignments.parse_switching_off(pairs):
            with open_bench(context) as bench, drivers.selecting(bench, bench.driver):
                changes.apply(bench, off)
            refusal.add_note("switched off all the same")
        raise
    with open_bench(context) as bench:
        changes.apply(bench, wanted)
        if save:
            bench.save_board()
            _name_the_unsaved(list(wanted))
        achieved = {name: changes.achieved(bench, name) for name in wanted}
        for warning in bench.warnings:
            complain(f"warning: {warning}")
        if wanted.keys() & {"output", "channels"} and bench.output:
            _show_remedy(bench.faults)
        if as_json:
            other = other_driver(bench)
            return print_json(achieved | ({"other_driver": other} if other else {}))
        lines = [f"{name} = {assignments.show(name, value)}" for name, value in achieved.items()]
        lines += _timeout_notice(bench) if wanted.get("output") else []
        tell(bench, False, {}, *lines or ["Saved the board's settings, senses and pins."])


@commands.command(epilog="Example: islbench on")
def on(context: typer.Context, as_json: AsJson = False) -> None:
    """Switch the light on. The exit status is 3 if a fault shows at once."""
    with open_bench(context) as bench:
        bench.on()
        _look_for_faults(bench, as_json)


@commands.command(epilog="Example: islbench clear")
def clear(context: typer.Context, as_json: AsJson = False) -> None:
    """Clear the faults, and retry what failed. The exit status is 3 if a fault comes back."""
    with open_bench(context) as bench:
        bench.clear_faults()
        _look_for_faults(bench, as_json)


@commands.command(epilog="Example: islbench fade 80 2s")
def fade(
    context: typer.Context,
    brightness: Annotated[str, typer.Argument(help="Where to end, in percent.")],
    time: Annotated[str, typer.Argument(help="How long to take, such as 2 or 500ms.")] = "1s",
    as_json: AsJson = False,
) -> None:
    """Fade a light that is on, and wait for the end. Exit status 3 means a fault."""
    level = assignments.parse(FIELDS["brightness"], brightness)
    seconds = assignments.parse(values.SECONDS, time)
    with open_bench(context) as bench:
        bench.fade(level, seconds)
        for _ in follow(bench):
            pass
        light = _show_light(bench, as_json)
        _show_remedy(light.faults)
        if is_faulty(light.faults) or not light.output:
            raise typer.Exit(FAULT_FOUND)


@commands.command(epilog="Example: islbench off --all --shutdown")
def off(
    context: typer.Context,
    shutdown: Annotated[
        bool, typer.Option("--shutdown", help="Take the chip's enable low too.")
    ] = False,
    both: Annotated[bool, typer.Option("--all", help="Both drivers.")] = False,
    as_json: AsJson = False,
) -> None:
    """Switch the selected driver's light off."""
    with open_bench(context) as bench:
        (switch_both_off if both else drivers.switch_off)(bench, shutdown)
        if both and not as_json:
            print(*(light_of(bench, driver) for driver in DRIVERS), sep="\n")
        else:
            _show_light(bench, as_json)


@commands.command(epilog='Example: islbench send "BRIG 40;:OUTP ON" "BRIG?"')
def send(
    context: typer.Context,
    lines: Annotated[list[str], typer.Argument(metavar="LINE...", help="SCPI, sent in turn.")],
) -> None:
    """Send SCPI and print the replies. Stops and fails at the first line that queues an error."""
    with open_bench(context) as bench:
        for line in lines:
            reply, errors = bench._conversation.exchange(line)
            if reply is not None:
                print(reply, flush=True)
            if errors:
                raise HostError("; ".join(f"error {e.code}: {e.detail}" for e in errors))


def _name_the_unsaved(given: list[str]) -> None:
    saved = [*names(BOARD), *SENSES, *PINS, "driver"]
    in_presets = [name for name in given if name in [*names(SOURCE, WATCH), "width"]]
    if in_presets:
        complain(
            f"warning: --save keeps only what describes the board, and not {', '.join(in_presets)}"
            '. For those, run islbench send "*SAV 0" now, and islbench send "*RCL 0" after each '
            "power-up"
        )
    if rest := [name for name in given if name not in saved + in_presets]:
        complain(f"warning: the Pico never saves {', '.join(rest)}: set that after each power-up")


def _look_for_faults(bench: Client, as_json: bool) -> None:
    bench.sleep(_SETTLE_S)
    faults = _show_light(bench, as_json).faults
    _show_remedy(faults)
    exit_on_fault(faults)


def _show_remedy(faults: list[str]) -> None:
    """The chip does not try a string again by itself, nor when a light that is on is told on."""
    if strings := [fault for fault in faults if fault.startswith("CH")]:
        stay = "stays" if len(strings) == 1 else "stay"
        complain(
            f"{', '.join(strings)} {stay} dark until you mend the cause and run islbench clear"
        )
    elif is_faulty(faults):
        complain("a fault stands until you mend its cause and run islbench clear")


def _show_light(bench: Client, as_json: bool) -> drivers.Light:
    light = light_of(bench, bench.driver)
    tell(bench, as_json, dataclasses.asdict(light), light, *_timeout_notice(bench))
    return light


def _timeout_notice(bench: Client) -> list[str]:
    """A run that was killed leaves its time-out armed, and the light would go off unexplained."""
    if bench.output and (seconds := bench.timeout):
        return [f"It shuts down after {seconds:g} s without a command, unless you set timeout=0."]
    return []
