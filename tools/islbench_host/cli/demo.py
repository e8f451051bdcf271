"""`islbench demo`."""

import sys
import time

import typer

from islbench.bench import report
from islbench_host import Client, HostError, connect

commands = typer.Typer()

_CHIP = "ISL97671"
_BROKEN = 2
_SETTLE_S = 0.1
_BAR = 20


@commands.command(epilog="Example: islbench demo")
def demo() -> None:
    """Run the firmware against a simulated board: dim, break a string, recover."""
    from islbench_host.sim.cpython.pico import SimulatedPico
    from islbench_host.sim.prepare import prepare

    pause_s = 0.6 if sys.stdout.isatty() else 0
    pico = SimulatedPico([_CHIP])
    prepare(pico)
    bench, board = connect(pico), pico.boards[0]

    def step(action: str) -> None:
        time.sleep(pause_s)
        print(f"\n{action}")

    def look(wait_s: float = _SETTLE_S) -> None:
        bench.sleep(wait_s)
        print(_row(bench), flush=True)
        for ms, kind, channel in bench.events():
            print(f"  the firmware logged at {ms} ms: {kind}, channel {channel}")

    print(f"The islbench firmware, driving a simulated {board.chip}. *IDN? says {bench.identity}")
    print("Currents, in mA, come from the board's model, and faults from the firmware.\n")
    channels = "".join(f"{f'CH{channel}':>6}" for channel in board.strings)
    print(f"  {'total light':<{_BAR + 2}}{channels}  faults")
    look()

    step("Switch on:  bench.brightness = 80; bench.on()")
    bench.brightness = 80
    bench.on()
    look()

    step("Dim:  bench.fade(40, seconds=0.6)")
    bench.fade(40, seconds=0.6)
    while bench.running:
        time.sleep(pause_s / 3)
        look(0.2)

    step(f"Break the LED string on CH{_BROKEN}")
    board.open_string(_BROKEN)
    look()
    others = [channel for channel in board.strings if channel != _BROKEN]
    _confirm(bench, [f"CH{_BROKEN}"], others)

    step("Repair the string; the chip keeps the channel off until told")
    board.repair()
    look()

    step("Recover:  bench.clear_faults()")
    bench.clear_faults()
    look()
    _confirm(bench, [], list(board.strings))

    step("Shut down:  bench.shutdown()")
    bench.shutdown()
    look()
    _confirm(bench, [], [])
    print(f"\nThe model saw {board.transfers} I2C transfers and no broken datasheet rule.")
    pico.close()


def _row(bench: Client) -> str:
    board = bench.board
    currents = [board.currents[channel] for channel in board.strings]
    bar = "#" * round(_BAR * sum(currents) / (board.full_scale * len(currents)))
    cells = "".join(f"{amps * 1000:6.1f}" if amps else "     -" for amps in currents)
    return f"  [{bar:.<{_BAR}}]{cells}  {report.show(bench.faults)}"


def _confirm(bench: Client, faults: list[str], lit: list[int]) -> None:
    board = bench.board
    if board.broken_rules:
        raise HostError(f"the firmware broke a datasheet rule: {board.broken_rules[0]}")
    if (bench.faults, board.lit_channels) != (faults, lit):
        found = f"faults {bench.faults} with channels {board.lit_channels} lit"
        raise HostError(f"the demo went wrong: {found}, and not {faults} with {lit}")
