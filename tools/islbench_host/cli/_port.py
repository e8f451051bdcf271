"""--port and --timeout, which go before or after the name of a command."""

import inspect
from typing import Annotated, Any

import typer

PORT_HELP = "A device, a pyserial URL or sim:<chip>. Default: the one attached Pico."
TIMEOUT_HELP = "How long to wait for a reply."


def add_port_options(command: Any) -> None:
    """Give both options to a command that takes the context, which is how it finds its port."""
    for member in getattr(command, "commands", {}).values():
        add_port_options(member)
    if command.callback and "context" in inspect.signature(command.callback).parameters:
        holder = typer.Typer(add_completion=False)
        holder.command()(_options)
        command.params += typer.main.get_command(holder).params


def _take_port(context: typer.Context, port: str | None) -> None:
    if port is not None:
        context.obj = port


def _take_timeout(context: typer.Context, timeout: float | None) -> None:
    if timeout is not None:
        context.find_root().params["timeout"] = timeout


def _options(
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="PORT", help=PORT_HELP, callback=_take_port, expose_value=False
        ),
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help=TIMEOUT_HELP, callback=_take_timeout, expose_value=False
        ),
    ] = None,
) -> None:
    """Typer makes options only from a function's parameters."""
