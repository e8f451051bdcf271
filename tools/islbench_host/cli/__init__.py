"""The `islbench` command. Each module beside this one holds one group of its commands."""

import importlib
import inspect
import os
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

_PORT_HELP = "A device, a pyserial URL or sim:<chip>. Default: ISLBENCH_PORT, or the one Pico."
_TIMEOUT_HELP = "How long to wait for a reply. Default: 5."


class _Commands(TyperGroup):
    """Ends each expected failure with one line and an exit status."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        shared = [option for option in self.params if option.name in ("port", "timeout")]
        commands: list[Any] = list(self.commands.values())
        commands += [each for group in commands for each in getattr(group, "commands", {}).values()]
        for command in commands:  # those that take the context have a port
            if command.callback and "context" in inspect.signature(command.callback).parameters:
                command.params += shared

    def main(self, *args: Any, **options: Any) -> Any:
        _console.tolerate_any_code_page()
        return super().main(*args, obj=os.environ.get("ISLBENCH_PORT"), **options)

    def invoke(self, ctx: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
                return super().invoke(ctx)
        except (BenchError, HostError, KeyboardInterrupt) as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            cause = "interrupted" if interrupted else str(error)
            complain("; ".join([cause, *getattr(error, "__notes__", [])]))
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


def _take(context: typer.Context, option: typer.CallbackParam, value: Any) -> None:
    """--port and --timeout go before or after the name of a command."""
    if value is not None and option.name == "port":
        context.obj = value
    elif value is not None:
        context.find_root().params["timeout"] = value


def _shared(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, callback=_take, expose_value=False)


@app.callback()
def _options(
    port: Annotated[str | None, _shared("--port", "PORT", _PORT_HELP)] = None,
    timeout: Annotated[float | None, _shared("--timeout", "SECONDS", _TIMEOUT_HELP)] = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Drive an Intersil LED backlight driver through a Raspberry Pi Pico."""


for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.add_typer(importlib.import_module(f"{__name__}.{_module.name}").commands)


def main() -> None:
    _console.interrupt_on_every_signal()
    # On Windows, Typer expands wildcards itself, and would turn *RST into README.rst.
    app(windows_expand_args="send" not in sys.argv)
