"""`islbench export`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from islbench_host.cli._common import complain, open_bench
from islbench_host.cli._instruments import is_simulator
from islbench_host.client import assignments
from islbench_host.client.drivers import selecting
from islbench_host.errors import HostError, writing

commands = typer.Typer()


@commands.command(epilog="Example: islbench export chip=ISL97671 brightness=40 --out src")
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
        Literal["table", "c", "micropython"] | None,
        typer.Option("--format", case_sensitive=False, help="Default: c with --out, or a table."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the code into this folder.")
    ] = None,
    prefix: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Name the files, and begin each name in C with this."),
    ] = None,
) -> None:
    """Print the start-up code that gives a product these settings. It switches nothing."""
    from islbench_host.export import c, micropython, table
    from islbench_host.export.record import record
    from islbench_host.export.settings import NAMES, read_settings
    from islbench_host.sim.pico import HARNESS

    form = form or ("c" if out or prefix else "table")
    if prefix is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", prefix):
        raise typer.BadParameter("use a letter, then letters, digits or _", param_hint="--prefix")
    if prefix and not out and form != "c":
        raise typer.BadParameter(f"for {form} it names the file: add --out", param_hint="--prefix")
    if not pairs and is_simulator(context):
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
            settings = read_settings(bench, {})
            gpios = {wire: bench.pin(wire) for wire in HARNESS[0]}
    found, prefix = record(settings, changed, gpios), prefix and prefix.rstrip("_")
    if form == "c":
        text, files = c.render(found, prefix), c.files(found, prefix or "backlight")
    else:
        module, suffix = (table, "txt") if form == "table" else (micropython, "py")
        text = module.render(found)
        files = {f"{prefix or 'backlight'}.{suffix}": text}
    if out:
        _write({out / name: text for name, text in files.items()})
    else:
        print(text, end="")


def _write(files: dict[Path, str]) -> None:
    from islbench_host.export.record import SIGNATURE

    for path in files:
        with writing(path):
            if path.exists() and SIGNATURE.encode() not in path.read_bytes()[:200]:
                raise HostError(f"{path} is not an export: move it, or choose another --prefix")
    for path, text in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "ascii")
        print(f"Wrote {path}")
