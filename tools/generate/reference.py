"""Fill the tables of docs/commands.md from the firmware's own.

Run `python -m generate.reference docs/commands.md`.
"""

import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from islbench.bench.storage import load_instrument
from islbench.scpi import commands, headers
from islbench.scpi.session import Session
from islbench.scpi.titles import TITLES
from islbench.settings import READING, TABLE, Setting
from islbench.values import CHANNELS, FLAG, Value
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.hardware import Hardware
from islbench_host.sim.cpython.pico import Console


def fill(page: str) -> str:
    """Replace the table that follows each `<!-- generated: name -->`."""
    tables = {"settings": _settings, "commands": _commands, "errors": _errors}

    def table(marker: re.Match[str]) -> str:
        heading, *rows = tables[marker[2]]()
        lines = [heading, ["---"] * len(heading), *rows]
        return marker[1] + "".join(f"| {' | '.join(line)} |\n" for line in lines)

    return re.sub(r"(<!-- generated: (\w+) -->\n)(?:\|.*\n)*", table, page)


def _takes(value: Value) -> str:
    forms = [f"`{word}`" for word in value.words.split()]
    if value.kind in (FLAG, CHANNELS):
        return "`ON`, `OFF`" if value.kind == FLAG else "`(@0,2:4)`"
    span = "{:.10g} to {:.10g}".format(*value.span) if value.span else ""
    if number := f"{span} {value.unit}".strip():
        forms.insert(0, number)
    return ", ".join(forms) + (", …" if value.many else "")


def _settings() -> Iterator[list[str]]:
    yield ["header", "Python", "takes", "meaning"]
    for setting in TABLE:
        reading = setting.group == READING
        header = f"`{setting.header}{'?' * reading}`"
        extras = [f"`{ending}`" for ending in commands.endings(setting) if ":" in ending]
        takes = "" if reading else _takes(setting) or "a number"
        yield [", ".join([header, *extras]), f"`{setting.name}`", takes, setting.help]


def _commands() -> Iterator[list[str]]:
    console = Console(bytearray(), lambda: None, print)
    owners = Session(load_instrument(Hardware(VirtualClock(), [])), console, "").owners
    yield ["command", "parameters", "meaning"]
    rows = [row.split() for row in commands.COMMANDS.decode().strip().splitlines()]
    targets = {header: headers.method(owners, method) for header, method, *_ in rows}
    meanings = {
        header: target.help if isinstance(target, Setting) else inspect.getdoc(target) or ""
        for header, target in targets.items()
    }
    for header, _, *names in rows:
        target, meaning = targets[header], meanings[header]
        if header.endswith("?") and meanings.get(header[:-1]) == meaning:
            continue
        forms = [commands.parameter(name) for name in names if name != "..."]
        takes = "; ".join(f"{form.name}: {_takes(form)}" for form in forms)
        if header == "BOARd:PIN":  # the sensors fill the ADC's pins, so none of them can move
            takes = takes.replace(", " + _takes(commands.parameter("sensor")), "")
        query = ", `?`" * (meanings.get(header + "?") == meaning)
        yield [
            f"`{header}`{query}",
            _takes(target) if isinstance(target, Setting) else takes,
            meaning,
        ]


def _errors() -> Iterator[list[str]]:
    yield ["code", "text"]
    yield from (line.split(" ", 1) for line in TITLES.strip().splitlines())


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(fill(path.read_text("utf-8")), "utf-8")
