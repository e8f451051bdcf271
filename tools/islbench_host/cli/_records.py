"""What capture and watch share."""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from islbench_host.cli._instruments import is_simulator, text_option, value
from islbench_host.client import Record
from islbench_host.errors import HostError
from islbench_host.results.record_files import SIGNALS, Trace
from islbench_host.runs.capture import PLANS, Plan

_BY_UNIT = {"V": ("VOLT", "V"), "A": ("CURR", "A")}


class Wired(StrEnum):
    LIGHT = "light"
    IIN = "iin"
    VIN = "vin"


Points = Annotated[int, typer.Option(min=1, max=4096, metavar="N", help="Points in a record.")]
Interval = Annotated[
    str | None, text_option("Between points, up to 1ms. Default: to suit.", metavar="TIME")
]
Offset = Annotated[
    int | None,
    typer.Option(
        min=-4096, max=4096, metavar="N", help="The first point. Negative is before the trigger."
    ),
]
Level = Annotated[
    str | None,
    text_option("Of a drop-out: 35V, 100mA, or a number for the light.", metavar="VALUE"),
]
ThirdInput = Annotated[
    Wired, typer.Option(case_sensitive=False, help="What the ADC input LIGH is wired to.")
]


def plan_of(
    event: str, points: int, interval: str | None, offset: int | None, level: str | None
) -> Plan:
    plan = replace(PLANS[event], points=points, offset=offset)
    if level is not None:
        source, unit = _BY_UNIT.get(level.strip()[-1:].upper(), ("LIGH", ""))
        plan = replace(plan, source=source, level=value(level, unit, "--level"))
        if event != "dropout" or plan.level <= 0:
            raise typer.BadParameter("must be above 0, and for a dropout", param_hint="--level")
    return plan if interval is None else replace(plan, interval=value(interval, "s", "--interval"))


def check_wiring(context: typer.Context, third: Wired) -> None:
    if third is not Wired.LIGHT and is_simulator(context):
        advice = f"start islbench sim --third-input {third}, and use its port"
        raise HostError(f"a sim: port has a light sensor on the third input: {advice}")


def traces_of(record: Record, third: Wired) -> list[Trace]:
    signals = SIGNALS | {"light": SIGNALS[third]}
    return [
        Trace(signals[sensor], record.times(sensor), values, record.resolution(sensor))
        for sensor, values in record.values.items()
    ]
