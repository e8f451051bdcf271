"""The `islbench` command. Each module beside this one holds one group of its commands."""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from islbench import __version__
from islbench_host import BenchError, HostError
from islbench_host.cli import _console
from islbench_host.cli._common import FAILED, INTERRUPTED, complain
from islbench_host.cli._port import PORT_HELP, TIMEOUT_HELP, add_port_options
from islbench_host.client import TIMEOUT_S
from islbench_host.client.words import on_the_command_line


class _Commands(TyperGroup):
    """Ends each expected failure with one line and an exit status."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for command in self.commands.values():
            add_port_options(command)

    def main(self, *args: Any, **options: Any) -> Any:
        _console.tolerate_any_code_page()
        return super().main(*args, **options)

    def invoke(self, ctx: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
                return super().invoke(ctx)
        except (BenchError, HostError, KeyboardInterrupt) as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            cause = "interrupted" if interrupted else str(error)
            text = "; ".join([cause, *getattr(error, "__notes__", [])])
            complain(on_the_command_line(text) if isinstance(error, BenchError) else text)
            raise typer.Exit(INTERRUPTED if interrupted else FAILED) from error


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Example: islbench --port sim:ISL97671 status",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"islbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", envvar="ISLBENCH_PORT", help=PORT_HELP)
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help=TIMEOUT_HELP)] = TIMEOUT_S,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Drive an Intersil LED backlight driver through a Raspberry Pi Pico."""
    context.obj = port


for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.add_typer(importlib.import_module(f"{__name__}.{_module.name}").commands)


def main() -> None:
    _console.interrupt_on_every_signal()
    # On Windows, Typer expands wildcards itself, and would turn *RST into README.rst.
    app(windows_expand_args="send" not in sys.argv)
