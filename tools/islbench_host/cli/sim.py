"""`islbench sim`."""

import contextlib
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from islbench_host.cli._console import interrupting_signals
from islbench_host.cli._records import ThirdInput, Wired
from islbench_host.errors import HostError, writing
from islbench_host.runs.selftest.jumpers import JUMPERS

if TYPE_CHECKING:
    from islbench_host.sim.pico import Pico

commands = typer.Typer()


@commands.command(epilog="Example: islbench sim --chip ISL97671 --tcp 5025")
def sim(
    chip: Annotated[
        list[str] | None,
        typer.Option(help="The chip on the board; twice for two drivers. Default: ISL97671."),
    ] = None,
    tcp: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Serve this loopback port; 0 picks a free one."),
    ] = None,
    rp2040: Annotated[
        bool, typer.Option("--rp2040", help="Boot real MicroPython on an emulated RP2040.")
    ] = False,
    blank: Annotated[
        bool,
        typer.Option("--blank", help="A new Pico: no settings, and with --rp2040 no firmware."),
    ] = False,
    jumpers: Annotated[
        bool,
        typer.Option("--jumpers", help="With --rp2040: no board, and selftest --pico's wires."),
    ] = False,
    seed: Annotated[
        int | None, typer.Option(help="A realistic board, with losses and these tolerances.")
    ] = None,
    quirk: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another reading of the datasheet; repeat for more."),
    ] = None,
    instruments: Annotated[
        bool,
        typer.Option(
            "--instruments", help="Serve a supply and meters too, on a realistic first board."
        ),
    ] = False,
    third_input: ThirdInput = Wired.LIGHT,
    vcd: Annotated[
        Path | None, typer.Option(help="Record the pins and channel currents in this file.")
    ] = None,
) -> None:
    """Serve a Pico and its board with no hardware. The first line printed is the port."""
    from islbench_host.sim.board import QUIRKS
    from islbench_host.sim.prepare import prepare
    from islbench_host.sim.server import Server
    from islbench_host.sim.server.chip_names import check_chips

    if jumpers and (chip or instruments or vcd or not rp2040):
        raise HostError("--jumpers needs --rp2040, and no --chip, --instruments or --vcd")
    chips = [] if jumpers else check_chips(chip or ["ISL97671"])
    if unknown := sorted(set(quirk or ()) - set(QUIRKS)):
        raise HostError(f"unknown quirk {unknown[0]!r}; choose from {', '.join(QUIRKS)}")
    board = {
        "seed": seed,
        "realistic": instruments,
        "quirks": quirk or (),
        "third_input": third_input,
    }
    with contextlib.ExitStack() as stack:
        pico = _emulated(chips, blank, board) if rp2040 else _simulated(chips, board)
        stack.callback(pico.close)
        server = Server(pico, tcp)
        if vcd:
            from islbench_host.sim.vcd import Recorder

            with writing(vcd):
                file = stack.enter_context(vcd.open("w", encoding="utf-8"))
            stack.callback(Recorder(pico.boards, file).close)
        if chips and not blank:
            prepare(pico)
        for number in interrupting_signals():
            previous = signal.signal(number, lambda *_: server.stop())
            stack.callback(signal.signal, number, previous)
        print(server.address, flush=True)
        if instruments:
            from islbench_host.sim.instruments import Instruments

            resources = stack.enter_context(Instruments(pico.boards[0], server.call)).resources
            print(*(f"--{role} {resource}" for role, resource in resources.items()), flush=True)
        server.serve()


def _simulated(chips: list[str], board: dict[str, Any]) -> "Pico":
    from islbench_host.sim.cpython.pico import SimulatedPico

    return SimulatedPico(chips, **board)


def _emulated(chips: list[str], blank: bool, board: dict[str, Any]) -> "Pico":
    from islbench_host.cli._image import stock_image

    try:
        from islbench_host.sim.emulated import EmulatedPico
    except ModuleNotFoundError as error:
        raise HostError(f"--rp2040 needs {error.name}; install islbench's rp2040 extra") from error
    stock_image()
    if not blank:
        print("islbench sim: starting the firmware, which takes a while", file=sys.stderr)
    pico = EmulatedPico(chips, blank=blank, started=not chips, **board)
    for ends in () if chips else JUMPERS.values():
        pico.join(*ends)
    return pico
