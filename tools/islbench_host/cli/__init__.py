"""The `islbench` command. Each module beside this one holds one group of its commands."""

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

from islbench_host.errors import HostError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Example: islbench --port sim:ISL97671 status",
)


@app.callback()
def _options(
    context: typer.Context,
    port: Annotated[
        str | None,
        typer.Option(
            envvar="ISLBENCH_PORT",
            help="A device, a pyserial URL or sim:<chip>. Default: the one attached Pico.",
        ),
    ] = None,
) -> None:
    """Drive an Intersil LED backlight driver through a Raspberry Pi Pico."""
    context.obj = port


for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.add_typer(importlib.import_module(f"{__name__}.{_module.name}").commands)


def main() -> None:
    try:
        app()
    except HostError as error:
        print(f"islbench: {error}", file=sys.stderr)
        sys.exit(1)
