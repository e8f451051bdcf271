"""The `islbench` command. Each module beside this one holds one group of its commands."""

import importlib
import pkgutil
import signal
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from islbench_host import BenchError, HostError
from islbench_host.cli._common import FAILED, INTERRUPTED, complain
from islbench_host.client import TIMEOUT_S


class _Commands(TyperGroup):
    """Ends each expected failure with one line and an exit status."""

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
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to wait for a reply.")
    ] = TIMEOUT_S,
) -> None:
    """Drive an Intersil LED backlight driver through a Raspberry Pi Pico."""
    context.obj = port


for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.add_typer(importlib.import_module(f"{__name__}.{_module.name}").commands)


def main() -> None:
    # A kill or a closed terminal must leave the light off, as Ctrl-C does. nohup is respected.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    app()
