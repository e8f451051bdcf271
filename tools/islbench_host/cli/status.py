"""`islbench status`, `measure` and `registers`: the commands that never switch the light."""

import dataclasses
from enum import StrEnum
from typing import Annotated

import typer

from islbench.bench import report
from islbench_host import HostError
from islbench_host.cli._common import (
    AsJson,
    exit_on_fault,
    open_bench,
    print_json,
    show_other_driver,
)
from islbench_host.client import light_of, other_driver, sensors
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
        measured = sensors.read(bench, sensors.wired(bench))
        other, simulated = other_driver(bench), bench.simulated
    if as_json:
        print_json(state | {"simulated": simulated, "measured": measured, "other_driver": other})
    else:
        print(report.describe(state))
        if measured:
            print(f"Measured by the ADC: {sensors.describe(measured)}")
        if simulated:
            print("This board is simulated.")
        show_other_driver(other)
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
        measured = sensors.read(bench, names)
        light, other = light_of(bench, bench.driver), other_driver(bench)
        simulated = bench.simulated
    if as_json:
        print_json(measured | {"simulated": simulated, "other_driver": other})
        return
    for name, value in measured.items():
        print(f"{name} = {sensors.show(name, value)}")
    print(f"{light}{' (simulated)' * simulated}")
    show_other_driver(other)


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
        other, simulated = other_driver(bench), bench.simulated
    if as_json:
        found = [dataclasses.asdict(register) for register in decoded]
        extras = {"simulated": simulated, "registers": found, "other_driver": other}
        print_json({"chip": chip, **extras})
        return
    print(f"{chip} (simulated)" if simulated else chip)
    for register in decoded:
        print(f"0x{register.address:02X} = 0x{register.value:02X}  {register.name}")
        for field in register.fields:
            print(f"  {field.bits:>3}  {field.name:<11} {field.value:>3}  {field.meaning}")
    show_other_driver(other)
