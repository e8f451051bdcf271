"""`islbench benchmark`."""

import dataclasses
from typing import Annotated, Any

import typer

from islbench_host.benchmark.figure import Detail, Figure
from islbench_host.cli._common import FAULT_FOUND, AsJson, open_bench, print_json
from islbench_host.errors import HostError

commands = typer.Typer()


@commands.command(epilog="Example: islbench benchmark --only round-trips")
def benchmark(
    context: typer.Context,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GROUP", help="Such as round-trips, faults or lists; repeat for more."
        ),
    ] = None,
    bus_time: Annotated[
        bool | None,
        typer.Option(help="Only with, or only without, the time that I²C bits take."),
    ] = None,
    micropython: Annotated[str, typer.Option(help="1.28, 1.25, or 1.28W for a Pico W.")] = "1.28",
    slowdown: Annotated[
        float, typer.Option(min=1, max=10, metavar="FACTOR", help="Slow the core down.")
    ] = 1,
    details: Annotated[
        bool, typer.Option("--details", help="Also give each command and each load.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Measure timing on the emulated Pico, which takes minutes. Exit status 3 is a missed target.

    With --port, measure the round trips through that port instead. This lights the panel dimly.
    """
    if context.obj:
        groups = set(only or ()) - {"round-trips"}
        if groups or bus_time is not None or micropython != "1.28" or slowdown > 1:
            raise typer.BadParameter(
                "these options need the emulated Pico: drop --port and ISLBENCH_PORT"
            )
        from islbench_host.benchmark.real import round_trips

        with open_bench(context) as bench:
            where = "simulated" if bench.simulated else "real"
            figures = list(round_trips(bench))
        _show([({"on": where}, figures)], as_json)
        return
    try:
        from islbench_host.benchmark.groups import GROUPS, measure
    except ModuleNotFoundError as error:
        raise HostError(f"this needs {error.name}; install islbench's rp2040 extra") from error
    if set(only or ()) - set(GROUPS):
        raise typer.BadParameter(f"choose from {', '.join(GROUPS)}", param_hint="--only")
    missed = False
    for name in only or GROUPS:
        columns = [
            (
                {"on": "emulated", **dataclasses.asdict(conditions)},
                [figure for figure in figures if details or not isinstance(figure, Detail)],
            )
            for conditions, figures in measure(name, micropython, bus_time, slowdown).items()
        ]
        _show(columns, as_json)
        missed |= not all(figure.holds for _, figures in columns for figure in figures)
    raise typer.Exit(FAULT_FOUND if missed else 0)


def _show(columns: list[tuple[dict[str, Any], list[Figure]]], as_json: bool) -> None:
    """Each column has the same figures, under its own conditions. The table is Markdown."""
    if as_json:
        for how, figures in columns:
            for figure in figures:
                print_json(how | dataclasses.asdict(figure) | {"holds": figure.holds})
        return
    rows = [["", *(_heading(how) for how, _ in columns)]]
    for row in zip(*(figures for _, figures in columns), strict=True):
        note = f" ({row[0].baseline})" if row[0].baseline else ""
        rows.append([row[0].what + note, *map(_cell, row)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for cells in rows:
        print("|", " | ".join(map(str.ljust, cells, widths)), "|")
    print(flush=True)


def _heading(how: dict[str, Any]) -> str:
    slower = f", {how['slowdown']:g} times slower" if how.get("slowdown", 1) > 1 else ""
    return f"{how['on']}{', bus time' if how.get('bus_time') else ''}{slower}"


def _cell(figure: Figure) -> str:
    return f"{figure.value:.3g} {figure.unit}" + (
        "" if figure.holds else f", MISSED {figure.limit}"
    )
