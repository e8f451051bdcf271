"""`islbench export`."""

import enum
import importlib
from typing import Annotated

import typer

from islbench_host import HostError
from islbench_host.cli._common import complain, open_bench
from islbench_host.client import assignments
from islbench_host.client.drivers import selecting

commands = typer.Typer()


class Format(enum.StrEnum):
    table = "table"
    c = "c"
    micropython = "micropython"


@commands.command(epilog="Example: islbench export chip=ISL97671 brightness=40 --format c")
def export(
    context: typer.Context,
    pairs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE]...",
            help="Changes for the export alone, as for set. With chip=, no Pico is needed: the "
            "other settings start from their defaults.",
        ),
    ] = None,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="What to print.")
    ] = Format.table,
) -> None:
    """Print the start-up code that gives a product these settings. It switches nothing."""
    from islbench_host.export.record import record
    from islbench_host.export.settings import NAMES, read_settings
    from islbench_host.sim.pico import HARNESS

    if not pairs and (context.obj or "").startswith("sim:"):
        complain("warning: a sim: port has only the defaults; give your settings as NAME=VALUE")
    changed = assignments.parse_all(pairs or [])
    driver = changed.pop("driver", None)
    if changed.get("output"):  # which it always is
        del changed["output"]
    if idle := [name for name in changed if name not in (*NAMES, "width")]:
        raise HostError(f"start-up code does not follow from {', '.join(idle)}; leave that out")
    if changed.get("chip", "NONE") != "NONE":
        settings, gpios = {"chip": changed.pop("chip")}, dict(HARNESS[(driver or 1) - 1])
    else:
        with open_bench(context, read_only=True) as bench, selecting(bench, driver or bench.driver):
            settings = read_settings(bench)
            gpios = {wire: bench.pin(wire) for wire in HARNESS[0]}
    render = importlib.import_module(f"islbench_host.export.{form}").render
    print(render(record(settings, changed, gpios)), end="")
