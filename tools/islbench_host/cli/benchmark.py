"""`islbench benchmark`."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated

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
            metavar="GROUP",
            help="pulses, round-trips, faults, resources, lists, replies or records.",
        ),
    ] = None,
    bus_time: Annotated[
        bool | None,
        typer.Option(help="Only with, or only without, the time that I²C bits take."),
    ] = None,
    micropython: Annotated[str, typer.Option(metavar="VERSION", help="1.28 or 1.25.")] = "1.28",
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
    missed = False
    emulated = _emulated(only or [], micropython, bus_time, slowdown)
    rows = _through_port(context) if context.obj else emulated
    for where, figure in rows:
        if isinstance(figure, Detail) and not details:
            continue
        missed |= not figure.holds
        if as_json:
            print_json({"on": where, **dataclasses.asdict(figure), "holds": figure.holds})
        else:
            print(_row(where, figure), flush=True)
    raise typer.Exit(FAULT_FOUND if missed else 0)


def _through_port(context: typer.Context) -> Iterator[tuple[str, Figure]]:
    from islbench_host.benchmark.real import round_trips

    with open_bench(context) as bench:
        where = "simulated" if bench.simulated else "real"
        yield from [(where, figure) for figure in round_trips(bench)]


def _emulated(
    only: list[str], micropython: str, bus_time: bool | None, slowdown: float
) -> Iterator[tuple[str, Figure]]:
    try:
        from islbench_host.benchmark.groups import GROUPS, measure
    except ModuleNotFoundError as error:
        raise HostError(
            "the emulated Pico needs the rp2040 extra: pip install '.[rp2040]'"
        ) from error
    if set(only) - set(GROUPS):
        raise typer.BadParameter(f"choose from {', '.join(GROUPS)}", param_hint="--only")
    for figure in measure(only or list(GROUPS), micropython, bus_time, slowdown):
        yield "emulated", figure


def _row(where: str, figure: Figure) -> str:
    notes = [figure.baseline] if figure.baseline else []
    if figure.limit is not None:
        notes.insert(0, f"{'at least' if figure.at_least else 'at most'} {figure.limit:g}")
    verdict = "" if figure.holds else "  MISSED"
    value = f"{figure.value:.3g} {figure.unit}"
    return f"{where}  {figure.what:<66} {value:<20} {'; '.join(notes)}{verdict}".rstrip()
