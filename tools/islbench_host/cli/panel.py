"""`islbench panel`."""

import sys

import typer

from islbench_host import HostError
from islbench_host.cli._common import open_bench, tell
from islbench_host.client import light_of

commands = typer.Typer()


@commands.command(epilog="Example: islbench --port sim:ISL97671 panel")
def panel(context: typer.Context) -> None:
    """A front panel in the terminal. Q leaves the light as it is; Ctrl-C shuts it down."""
    try:
        from islbench_host.panel.app import run
    except ModuleNotFoundError as error:
        raise HostError(f"the panel needs {error.name}; install islbench's panel extra") from error
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise HostError("the panel needs a terminal; in a script use islbench status or watch")
    with open_bench(context) as bench:
        run(bench)
        tell(bench, False, {}, light_of(bench, bench.driver))
