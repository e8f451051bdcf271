"""`islbench burn-in`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from islbench_host import Client, HostError
from islbench_host.cli._common import FAULT_FOUND, AsJson, open_bench, print_json, printable
from islbench_host.cli._instruments import text_option, value
from islbench_host.cli._runs import board_name, check_output, check_plot
from islbench_host.cli._steps import Encoding, SheetName, SkipHidden, steps_of
from islbench_host.client.burn_log import ending
from islbench_host.errors import blaming
from islbench_host.results.table import TableWriter
from islbench_host.runs import play

commands = typer.Typer()
group = typer.Typer(
    no_args_is_help=True,
    help="Run a board for hundreds of hours with no PC.",
    epilog="Example: islbench burn-in start --hours 500",
)
commands.add_typer(group, name="burn-in")

Limit = Annotated[str | None, text_option("A limit for that sense.")]


@group.command(epilog="Example: islbench burn-in start --hours 500 --curr-min 110mA")
def start(
    context: typer.Context,
    hours: Annotated[float, typer.Option(metavar="N", help="Lit hours, after which it ends.")],
    file: Annotated[Path | None, typer.Argument(help="Steps to play over and over.")] = None,
    every: Annotated[str, text_option("Between readings: 30s, 10min, 1h.")] = "10min",
    go_on: Annotated[bool, typer.Option("--go-on", help="Go on after a fault.")] = False,
    senses: Annotated[bool, typer.Option(help="The senses are on this driver's board.")] = True,
    curr_min: Limit = None,
    curr_max: Limit = None,
    volt_min: Limit = None,
    volt_max: Limit = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    skip_hidden: SkipHidden = False,
) -> None:
    """Light the board with the present settings, and go on by itself after any power cut."""
    unit, scale = next((u, s) for u, s in (("min", 60), ("h", 3600), ("", 1)) if every.endswith(u))
    seconds = round(scale * value(every.removesuffix(unit), "s", "--every"))
    options: dict[str, Any] = {"every": seconds, "go_on": go_on, "senses": senses}
    limits = dict(curr_min=curr_min, curr_max=curr_max, volt_min=volt_min, volt_max=volt_max)
    for name, text in limits.items():
        if text is not None:
            options[name] = value(text, "A" if "curr" in name else "V", f"--{name[:4]}-{name[5:]}")
    steps = steps_of(file, encoding, sheet, skip_hidden) if file else []
    with open_bench(context, read_only=True) as bench:
        if steps:
            with blaming(str(file)):
                play.check(bench, steps)
            play.load(bench, steps)
        bench.start_burn_in(hours, play=bool(steps), **options)
        bench.sleep(1.5)  # for a first look at the board
        _show_status(bench)


@group.command()
def status(context: typer.Context, as_json: AsJson = False) -> None:
    """Say how it goes. Exit status 3 means a failure, a fault or a drop-out."""
    with open_bench(context, read_only=True) as bench:
        _show_status(bench, as_json)


@group.command()
def stop(context: typer.Context) -> None:
    """End it dark, and put the Pico's LED out. The log stays."""
    with open_bench(context, read_only=True) as bench:
        bench.stop_burn_in()
        print(_summary(bench, bench.burn_in_status()))


@group.command()
def log(
    context: typer.Context,
    csv: Annotated[Path | None, text_option("Save every row.", metavar="FILE")] = None,
    plot: Annotated[Path | None, text_option("A .png, .svg or .pdf.", metavar="FILE")] = None,
    previous: Annotated[bool, typer.Option("--previous", help="The burn-in before.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files.")] = False,
) -> None:
    """Tell its story, and leave it running."""
    if csv:
        check_output(csv, overwrite)
    if plot:
        check_plot(plot, csv or Path(), overwrite)
    with open_bench(context, read_only=True) as bench:
        story, simulated = bench.burn_in_log(previous), bench.simulated
    if not (story.rows or story.damaged):
        raise HostError("this driver has no such log")
    print(f"{'lit hours':>10}  {'time':25}  event")
    for row in story.rows:
        if text := f"drop-outs: {row['dropouts']}" if row["dropouts"] else row["detail"]:
            time = row["time"] or f"{row['since_restart_h']:.4f} h after restart"
            print(printable(f"{row['lit_h']:10.4f}  {time:25}  {text}"))
    if story.rows and not story.rows[-1]["time"]:
        print("The Pico has no clock, so the time of day is unknown after its first restart.")
    if csv:
        with closing(TableWriter(csv, overwrite)) as table:
            for row in story.rows:
                table.add(row | {"source": "simulator" if simulated else "hardware"})
    if plot and story.rows:
        from islbench_host.results import burn_plot, style

        with style.styled():
            style.save(burn_plot.draw(story, simulated), plot)
    if story.damaged:
        scales = "" if story.order else ", with the senses in volts at the Pico's pins"
        raise HostError(f"damaged records in the log: {story.damaged}. The rest is given{scales}")


def _summary(bench: Client, status: dict[str, Any]) -> str:
    name = f"{board_name(bench)} on driver {bench.driver}"
    if status["state"] == "IDLE":
        return f"{name}: no burn-in"
    state = ending(status["state"], status["reason"]).replace("waiting", "waiting for VIN")
    counts = "{lit_hours:.5g} of {hours:g} hours lit. Faults: {faults}. Drop-outs: {dropouts}."
    return printable(f"{name}: burn-in {state}, {counts.format_map(status)}")


def _show_status(bench: Client, as_json: bool = False) -> None:
    status, warnings = bench.burn_in_status(), bench.warnings
    if as_json:
        print_json(status | {"warnings": warnings, "simulated": bench.simulated})
    else:
        print(_summary(bench, status), *(f"Warning: {text}" for text in warnings), sep="\n")
    if status["state"] == "FAILED" or status["faults"] or status["dropouts"]:
        raise typer.Exit(FAULT_FOUND)
