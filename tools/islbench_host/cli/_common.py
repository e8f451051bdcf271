"""What the commands that talk to a bench share."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Annotated, Any

import typer

from islbench_host import BenchError, Client, HostError, connect
from islbench_host.client import TIMEOUT_S, Light, go_dark, is_faulty, other_driver
from islbench_host.client.conversation import NoReply
from islbench_host.client.refusals import on_the_command_line
from islbench_host.client.transports import PortLost

# Exit statuses. 2, for a command line that makes no sense, is Typer's.
FAILED = 1
FAULT_FOUND = 3
INTERRUPTED = 130

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def connect_to(context: typer.Context) -> Client:
    return connect(context.obj, context.find_root().params.get("timeout", TIMEOUT_S))


@contextmanager
def open_bench(context: typer.Context, read_only: bool = False) -> Iterator[Client]:
    """The bench that --port names.

    Ctrl-C or a crash shuts both drivers down, unless the command is `read_only`. A refusal has
    changed nothing, so it leaves the light alone, as does `typer.Exit`.
    """
    with closing(connect_to(context)) as bench:
        try:
            yield bench
        except (PortLost, NoReply) as error:
            if not read_only and not hasattr(error, "__notes__"):  # a run has said more
                error.add_note("the light may be on")
            raise
        except (BenchError, HostError, typer.Exit, typer.BadParameter):
            raise
        except BaseException as error:
            if not read_only:
                go_dark(bench, error)
            raise


def exit_on_fault(faults: list[str]) -> None:
    if is_faulty(faults):
        raise typer.Exit(FAULT_FOUND)


def printable(text: str) -> str:
    """`text` with anything that a terminal would act on written as an escape."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def complain(text: str) -> None:
    print(f"islbench: {printable(on_the_command_line(text))}", file=sys.stderr, flush=True)


def tell(bench: Client, as_json: bool, facts: dict[str, Any], *lines: object) -> None:
    """A command's result, in JSON or in lines, and the other driver if it is lit or faulty."""
    other = other_driver(bench)
    if as_json:
        print_json(facts | {"simulated": bench.simulated, "other_driver": other})
    else:
        print(*(printable(str(line)) for line in lines), sep="\n")
        show_other_driver(other)


def show_other_driver(other: Light | None) -> None:
    """For what `client.other_driver` gives. In JSON, that goes under the key other_driver."""
    if other:
        print(f"Also: {other}", flush=True)


def print_json(data: dict[str, Any]) -> None:
    """One object on one line. NaN, which JSON lacks, becomes null."""
    unknown = [key for key, value in data.items() if isinstance(value, float) and math.isnan(value)]
    print(json.dumps(data | dict.fromkeys(unknown), default=dataclasses.asdict), flush=True)
