"""`islbench design`."""

import json
from typing import Annotated, Any

import typer

from islbench_host.cli._common import AsJson
from islbench_host.errors import HostError

commands = typer.Typer()

_LIMIT_BROKEN = 3
_SERIES = ("E12", "E24", "E48", "E96", "E192")


def _quantity(name: str, metavar: str, help: str) -> Any:
    def read(typed: str) -> object:
        from islbench_host.design import options

        try:
            return (options.span if metavar == "MIN:MAX" else options.value)(name, typed)
        except HostError as error:
            raise typer.BadParameter(str(error)) from error

    return typer.Option(parser=read, metavar=metavar, help=help)


@commands.command(
    epilog="Example: islbench design --chip ISL97671 --vin 9:16 --leds 10 --vf 3.0:3.4"
    " --current 20mA"
)
def design(
    invocation: typer.Context,  # under the name context, it would be given --port
    chip: Annotated[str, typer.Option(metavar="NAME", help="Such as ISL97671.")],
    vin: Annotated[Any, _quantity("vin", "MIN:MAX", "Supply voltage, or its range.")],
    leds: Annotated[int, typer.Option(min=1, max=999, help="LEDs in each string.")],
    vf: Annotated[Any, _quantity("vf", "MIN:MAX", "Forward voltage of one LED.")],
    current: Annotated[float, _quantity("current", "AMPS", "Of one string, such as 20mA.")],
    strings: Annotated[
        int | None, typer.Option(min=1, max=99, help="Strings fitted. Default: all that fit.")
    ] = None,
    parallel: Annotated[int, typer.Option(min=1, max=6, help="Channels joined per string.")] = 1,
    bias: Annotated[float | None, _quantity("bias", "VOLTS", "A supply for the VIN pin.")] = None,
    fsw: Annotated[
        float | None, _quantity("fsw", "HZ", "Switching frequency. Default: the chip's usual one.")
    ] = None,
    fpwm: Annotated[
        float | None, _quantity("fpwm", "HZ", "Dimming frequency set on FPWM. Default: 200.")
    ] = None,
    bits: Annotated[int, typer.Option(help="Dimming resolution, where there is a choice.")] = 8,
    pwm: Annotated[float | None, _quantity("pwm", "HZ", "The PWM input. Default: 1k.")] = None,
    series: Annotated[str, typer.Option(metavar="E12..E192", help="Resistor series.")] = "E96",
    tolerance: Annotated[
        float | None, _quantity("tolerance", "PERCENT", "Of resistors. Default: as recommended.")
    ] = None,
    rset: Annotated[float | None, _quantity("rset", "OHMS", "Use this, such as 20.5k.")] = None,
    r_upper: Annotated[float | None, _quantity("r_upper", "OHMS", "From VOUT to OVP.")] = None,
    r_lower: Annotated[float | None, _quantity("r_lower", "OHMS", "From OVP to ground.")] = None,
    inductor: Annotated[
        float | None, _quantity("inductor", "HENRIES", "Use this, such as 10uH.")
    ] = None,
    cout: Annotated[
        float | None, _quantity("cout", "FARADS", "Output capacitance at VOUT. Default: 9.4u.")
    ] = None,
    esr: Annotated[float | None, _quantity("esr", "OHMS", "Its ESR. Default: 5m.")] = None,
    as_json: AsJson = False,
) -> None:
    """Choose the parts around a chip, and check the datasheet's limits.

    The exit status is 3 if a limit is broken. Warnings leave it 0.
    """
    from islbench_host.datasheets import find_chip
    from islbench_host.design import design as calculate
    from islbench_host.design.display import print_report
    from islbench_host.design.request import Request

    if series.upper() not in _SERIES:
        raise typer.BadParameter(f"choose from {', '.join(_SERIES)}", param_hint="--series")
    # Each option is the field of a Request that has its name.
    given = {name: value for name, value in invocation.params.items() if value is not None}
    del given["as_json"]
    given.update(chip=find_chip(chip), series=series.upper())
    report = calculate(Request(**given))
    if as_json:
        print(json.dumps(report.as_json(), indent=2))
    else:
        print_report(report)
    if report.broken:
        raise typer.Exit(_LIMIT_BROKEN)
