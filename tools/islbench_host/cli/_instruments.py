"""What sweep and characterise share: their instruments, and a simulated board to go with them."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from islbench_host import Client, HostError
from islbench_host.cli._common import open_bench
from islbench_host.client import TIMEOUT_S
from islbench_host.inputs.quantities import parse, quote
from islbench_host.instruments.kit import Kit, Robot

SIM = "sim"
_LONGEST_SETTLE_S = 3600
_DOUBLED_ENTER_S = 0.5


def text_option(help: str, *names: str, metavar: str = "VALUE") -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def _meter(what: str, name: str) -> Any:
    return text_option(
        f"{what}: a VISA resource, a TOML file, manual or adc.", name, metavar="METER"
    )


Vout = Annotated[str | None, _meter("VOUT", "--vout")]
Iled = Annotated[str | None, _meter("The current of all strings", "--iled")]
Vin = Annotated[str | None, _meter("VIN at the board", "--vin-meter")]
OwnLimits = Annotated[Path | None, text_option("Limits of your own, in TOML.", metavar="FILE")]
Iin = Annotated[str | None, _meter("The input current", "--iin")]


def value(text: str, unit: str, option: str) -> float:
    try:
        number = parse(text, unit)
    except HostError as error:
        raise typer.BadParameter(str(error), param_hint=option) from error
    if not 0 <= number <= 1e9:
        raise typer.BadParameter(f"{quote(text)} is not from 0 to 1e9", param_hint=option)
    return number


def settling_time(text: str) -> float:
    if (seconds := value(text, "s", "--settle")) > _LONGEST_SETTLE_S:
        raise typer.BadParameter(f"at most {_LONGEST_SETTLE_S} s", param_hint="--settle")
    return seconds


def is_simulator(context: typer.Context) -> bool:
    return (context.obj or "").lower().startswith("sim:")


@contextmanager
def open_with_instruments(
    context: typer.Context,
    channel: int | None = None,
    *,
    third_input: str = "light",
    **named: str | None,
) -> Iterator[tuple[Client, Kit]]:
    """The bench and its instruments. One named `sim` brings a simulated board with tolerances."""
    names = {role: name for role, name in named.items() if name is not None}
    with ExitStack() as stack:
        robot = None
        if simulated := [role for role, name in names.items() if name.lower() == SIM]:
            resources, robot = _simulate(context, stack, "supply" in simulated, third_input)
            names |= {role: resources[role] for role in simulated}
        bench = stack.enter_context(open_bench(context))
        timeout = context.find_root().params.get("timeout", TIMEOUT_S)
        yield bench, stack.enter_context(Kit(bench, names, _ask, timeout, channel, robot))


def _simulate(
    context: typer.Context, stack: ExitStack, own_supply: bool, third_input: str
) -> tuple[dict[str, str], Robot]:
    from islbench_host.sim.cpython.pico import SimulatedPico
    from islbench_host.sim.instruments import Instruments
    from islbench_host.sim.prepare import prepare
    from islbench_host.sim.server import Server
    from islbench_host.sim.server.chip_names import check_chips

    if not is_simulator(context):
        raise HostError("an instrument named sim needs --port sim:<chip>")
    chips = check_chips(context.obj.partition(":")[2].split(","))
    pico = stack.enter_context(closing(SimulatedPico(chips, seed=1, third_input=third_input)))
    prepare(pico)
    # Finding the EN-low time breaks a datasheet's rule on purpose, so rules are not reported.
    server = stack.enter_context(Server(pico, report=lambda _: None))
    instruments = stack.enter_context(Instruments(pico.boards[0], server.call, vin_meter=True))
    if own_supply:
        server.call(instruments.supply.switch, "OFF")
    context.obj = server.address
    return instruments.resources, instruments.move


def _ask(question: str) -> str:
    if sys.stdin.isatty():
        _forget_typing()
    print(question, end="", file=sys.stderr, flush=True)  # standard output may be JSON
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line


def _forget_typing() -> None:
    """What was typed before a question, such as a doubled Enter, must not answer it."""
    time.sleep(_DOUBLED_ENTER_S)
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
