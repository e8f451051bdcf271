"""`islbench sweep`."""

import itertools
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from islbench_host.cli._common import (
    FAULT_FOUND,
    AsJson,
    complain,
    print_json,
    printable,
    show_other_driver,
)
from islbench_host.cli._instruments import (
    Iin,
    Iled,
    Vout,
    open_with_instruments,
    settling_time,
    text_option,
    value,
)
from islbench_host.cli._runs import check_output, check_plot, show_cell, show_earlier_events
from islbench_host.client import is_faulty, other_driver
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.results.folder import Results, describe_sweep, swept
from islbench_host.results.table import Row, TableWriter
from islbench_host.runs import sweep as sweeper
from islbench_host.runs.sweep import UNITS, Sweep

commands = typer.Typer()

_POINTS, _POINTS_BY_HAND = 21, 5
#: The columns that are shown, where a sweep has them, with their headings.
_SHOWN = {
    "predicted_current_A": "predicted",
    "adc_current_A": "ADC current",
    "adc_vout_V": "ADC VOUT",
    "adc_light": "ADC light",
    "adc_error_pct": "error",
    "vout_V": "VOUT",
    "iin_A": "IIN",
    "iled_A": "ILED",
    "iled_error_pct": "ILED error",
}
_ADC_CURRENT = ("adc_current_A", "adc_error_pct")

Quantity = StrEnum("Quantity", list(UNITS))  # type: ignore[misc]


@commands.command(
    epilog="Example: islbench --port sim:ISL97671 sweep duty --from 0.1 --to 100 --log"
    " --mode DIR --plot linearity.png"
)
def sweep(
    context: typer.Context,
    quantity: Annotated[Quantity, typer.Argument(case_sensitive=False, help="What to step.")],
    start: Annotated[
        str | None, text_option("Such as 1% or 350ns. Default: the least.", "--from")
    ] = None,
    stop: Annotated[str | None, text_option("Default: the most that it takes.", "--to")] = None,
    points: Annotated[
        int | None,
        typer.Option(min=2, max=100_000, help="Both ends included. Default: 21, or 5 by hand."),
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Step in equal ratios.")] = False,
    settle: Annotated[str, text_option("Wait before each reading.", metavar="TIME")] = "100ms",
    mode: Annotated[
        str | None, text_option("Mode during the sweep.", "--mode", metavar="MODE")
    ] = None,
    frequency: Annotated[str | None, text_option("PWM input frequency during the sweep.")] = None,
    brightness: Annotated[str | None, text_option("Brightness during the sweep.")] = None,
    vout: Vout = None,
    iled: Iled = None,
    iin: Iin = None,
    csv: Annotated[
        Path | None, text_option("Default: sweep-<quantity>-<next number>.csv.", metavar="FILE")
    ] = None,
    plot: Annotated[Path | None, text_option("Draw a .png, .svg or .pdf.", metavar="FILE")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace those files.")] = False,
    as_json: AsJson = False,
) -> None:
    """Step one setting, and record the ADC inputs, the meters and faults at each point.

    The board ends off, with its settings as they were. Exit status 3 means a fault.
    """
    unit = UNITS[quantity]
    ends = _value(start, unit, "--from"), _value(stop, unit, "--to")
    others = _value(frequency, "Hz", "--frequency"), _value(brightness, "%", "--brightness")
    plan = Sweep(quantity.value, *ends, _POINTS, log, settling_time(settle), mode, *others)
    numbered = (Path(f"sweep-{quantity}-{number}.csv") for number in itertools.count(1))
    csv = csv or next(path for path in numbered if not path.exists())
    check_output(csv, overwrite)
    if plot:
        check_plot(plot, csv, overwrite)

    rows: list[Row] = []
    file = TableWriter(csv, overwrite)

    def add(row: Row) -> None:
        file.add(row)
        rows.append(row)
        if not as_json or sys.stderr.isatty():
            for line in _lines(row, first=len(rows) == 1):
                typer.echo(printable(line), err=as_json)

    instruments = open_with_instruments(context, vout=vout, iled=iled, iin=iin)
    try:
        with closing(file), instruments as (bench, kit):
            show_earlier_events(bench)
            meters = kit.meters()
            by_hand = any(meter.manual for meter in meters.values())
            plan = replace(plan, points=points or (_POINTS_BY_HAND if by_hand else _POINTS))
            sweeper.run(bench, plan, meters, add)
            results = Results(bench.chip, bench.simulated, tables={"sweep": rows})
            other = other_driver(bench)
    except BaseException:
        if rows:
            complain(f"the {len(rows)} points so far are in {csv}")
        raise

    accepted = not all(map(_refused, rows))
    if as_json:
        files = {"csv": str(csv), "plot": str(plot) if plot and accepted else None}
        board = {"chip": results.chip, "simulated": results.simulated}
        print_json({**board, **files, "points": rows, "other_driver": other})
    else:
        for line in [*_remarks(rows, plan.points), f"Data: {csv}"]:
            typer.echo(printable(line))
    if not accepted:
        raise HostError(f"every point was {rows[0]['note']}")
    if plot:
        from islbench_host.results import plots, style

        describe_sweep(results)
        with style.styled():
            style.save(plots.draw_sweeps([results], log, style.FILE_WIDTH), plot)
    if not as_json:
        if plot:
            typer.echo(printable(f"Plot: {plot}"))
        show_other_driver(other)
    if any(is_faulty(row["faults"].replace("NONE", "").split()) or _shut_down(row) for row in rows):
        raise typer.Exit(FAULT_FOUND)


def _value(text: str | None, unit: str, option: str) -> float | None:
    number = None if text is None else value(text, unit, option)
    if unit == "%" and number and number > 100:
        raise typer.BadParameter(f"{quote(text or '')} is over 100%", param_hint=option)
    return number


def _refused(row: Row) -> bool:
    return row[f"achieved_{swept(row)}"] is None


def _shut_down(row: Row) -> bool:
    return row["predicted_current_A"] is None and not _refused(row)


def _lines(row: Row, first: bool) -> Iterator[str]:
    shown = {f"{end}_{swept(row)}": end for end in ("asked", "achieved")}
    hidden = _ADC_CURRENT if "iled_A" in row else ()  # which beside a meter's would only mislead
    shown |= {name: heading for name, heading in _SHOWN.items() if name in row.keys() - hidden}
    if first:
        board = row["chip"] + " (simulated)" * (row["source"] == "simulator")
        yield f"{board} in mode {row['mode']}; currents are of {row['channels_enabled']} channels"
        yield "".join(f"{heading:>12}" for heading in shown.values())
    cells = "".join(f"{show_cell(column, row[column]):>12}" for column in shown)
    faults = row["faults"] if row["faults"] not in ("NONE", "UNKNOWN") else ""
    yield f"{cells}  {' '.join(filter(None, [faults, row['note'].partition(':')[0]]))}".rstrip()


def _remarks(rows: list[Row], points: int) -> Iterator[str]:
    if refused := [row for row in rows if _refused(row)]:
        first = refused[0]["note"]
        yield f"{len(refused)} of {len(rows)} points are missing. The first was {first}"
    if any("step of the ADC" in row["note"] for row in rows):
        yield "Unresolved: the ADC mean moves in steps of 0.05% duty. Use --iled or a scope."
    if not rows[0].keys() & _SHOWN.keys() - {"predicted_current_A"}:
        yield "Nothing was measured, because no ADC input has its sense set."
        yield "Name a meter with --iled, --vout or --iin: a VISA resource, or manual."
    if any("UNKNOWN" in row["faults"] for row in rows):
        yield "This chip reports no faults."
    if _shut_down(rows[-1]):
        yield f"The bench shut down at point {len(rows)} of {points}."
