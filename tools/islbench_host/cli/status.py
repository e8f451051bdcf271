"""`islbench status`, `measure` and `registers`: the commands that never switch the light."""

from enum import StrEnum
from typing import Annotated

import typer

from islbench.bench import report
from islbench_host import HostError
from islbench_host.cli._common import AsJson, exit_on_fault, open_bench, tell
from islbench_host.cli._runs import board_name
from islbench_host.client import light_of, sensors
from islbench_host.datasheets.registers import decode

commands = typer.Typer()


class Sensor(StrEnum):
    VOLTAGE = "voltage"
    CURRENT = "current"
    LIGHT = "light"


@commands.command(epilog="Example: islbench status --json")
def status(context: typer.Context, as_json: AsJson = False) -> None:
    """Show every setting and reading. The exit status is 3 if a fault stands."""
    with open_bench(context, read_only=True) as bench:
        state = report.snapshot(bench)
        measured = {name: bench.measure(name) for name in sensors.wired(bench)}
        lines = report.describe(state).splitlines()
        if measured:
            lines.append(f"Measured by the ADC: {sensors.describe(measured)}")
        if bench.simulated:
            lines.append("This board is simulated.")
        tell(bench, as_json, state | {"measured": measured}, *lines)
    exit_on_fault(state["faults"])


@commands.command(epilog="Example: islbench measure current")
def measure(
    context: typer.Context,
    inputs: Annotated[
        list[Sensor] | None,
        typer.Argument(case_sensitive=False, help="Default: each whose sense is set."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Read the ADC inputs, averaged over whole dimming periods."""
    with open_bench(context, read_only=True) as bench:
        names = [sensor.value for sensor in inputs or []] or sensors.wired(bench)
        if not names:
            raise HostError("no ADC input has a sense yet, as in: islbench set sense_voltage=20")
        measured = {name: bench.measure(name) for name in names}
        lines = [f"{name} = {sensors.show(name, value)}" for name, value in measured.items()]
        light = f"{light_of(bench, bench.driver)}{' (simulated)' * bench.simulated}"
        tell(bench, as_json, measured, *lines, light)


@commands.command(epilog="Example: islbench registers --enable")
def registers(
    context: typer.Context,
    enable: Annotated[
        bool, typer.Option("--enable", help="Wake a chip that is shut down. It stays dark.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Read the chip's registers and explain each field."""
    with open_bench(context, read_only=True) as bench:
        chip = bench.chip
        if chip != "NONE" and bench.control == "I2C" and not bench.power:
            if not enable:
                raise HostError(f"the {chip} is shut down; add --enable to wake it, still dark")
            bench.power = True
        decoded = decode(chip, bench.registers())
        lines = [board_name(bench)]
        for register in decoded:
            lines.append(f"0x{register.address:02X} = 0x{register.value:02X}  {register.name}")
            for bits in register.fields:
                lines.append(f"  {bits.bits:>3}  {bits.name:<11} {bits.value:>3}  {bits.meaning}")
        tell(bench, as_json, {"chip": chip, "registers": decoded}, *lines)
