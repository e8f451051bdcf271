"""`islbench report`."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from signal import SIG_IGN, SIGINT, signal
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import track

from islbench_host.cli._common import complain, printable
from islbench_host.cli._instruments import OwnLimits, text_option
from islbench_host.cli._runs import check_output
from islbench_host.errors import HostError
from islbench_host.results import folder
from islbench_host.results import report as page
from islbench_host.results.checks import EXITS, INCOMPLETE
from islbench_host.results.folder import Results
from islbench_host.results.judge import judge
from islbench_host.results.judge.own_limits import Limits, read_limits
from islbench_host.results.lot import CURVES, MOST_COMPARED, Lot, started

commands = typer.Typer()

_RUNS_A_PROCESS, _MOST_PROCESSES = 25, 4
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, StopIteration)


@commands.command(epilog="Example: islbench report lot/* --out lot.html --csv lot.csv")
def report(
    paths: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of characterise, or CSV files.")
    ],
    out: Annotated[
        Path | None,
        text_option("Default: report.html, in the folder if there is one.", metavar="FILE"),
    ] = None,
    limits: OwnLimits = None,
    csv: Annotated[Path | None, text_option("One row for each board.", metavar="FILE")] = None,
    plots: Annotated[
        Path | None, text_option("Each plot as PNG and SVG.", metavar="FOLDER")
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Count runs with other settings or tests too.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace those files.")] = False,
) -> None:
    """Judge and draw a run again from its files, compare a few, or give the yield of a lot.

    With --limits, the exit status is that of the worst verdict, as for characterise.
    """
    inside = out is None and len(paths) == 1 and paths[0].is_dir()
    out = paths[0] / folder.REPORT if inside else out or Path(folder.REPORT)
    if out.suffix.lower() not in (".html", ".htm"):
        raise HostError("end the report's name with .html")
    check_output(out, overwrite or inside)
    if csv:
        check_output(csv, overwrite)
    if plots and any(plots.glob("*")) and not overwrite:
        raise HostError(f"{plots} is not empty: choose another name, or add --overwrite")
    page.require_libraries()
    if missing := [path for path in paths if not path.exists()]:
        raise HostError(f"{missing[0]} cannot be read: there is no such file or folder")
    paths = list({path.resolve(): path for path in paths}.values())
    many = sum(_summary(path).exists() for path in paths) > MOST_COMPARED
    runs, left_out = _read(paths, read_limits(limits) if limits else None, many)
    boards = [run for run in runs if not run.is_sweep]
    if csv and not boards:
        raise HostError("--csv is for the runs of characterise")
    serials = sum(bool(run.serial) for run in boards)
    lot = Lot(boards, pool) if many or csv or serials > 1 else None
    page.write([] if many else runs, out, lot, left_out, plots)
    if lot and csv:
        folder.write_whole(csv, lot.csv().encode("utf-8-sig", "replace"))

    for run in lot.final if lot and many else boards:
        if why := "; ".join(run.failures + run.oddities) if many else page.headline(run):
            typer.echo(printable(f"{run.verdict}. {run.label}: {why.rstrip('.')}."))
    if lot:
        for run, how in lot.apart:
            complain(f"warning: {run.folder} is not counted: {how}")
        final, first = ("{} ({})".format(*lot.yield_of(which)) for which in (-1, 0))
        typer.echo(f"Final yield {final}, first-pass yield {first}.")
        boards = lot.final + [run for run, _ in lot.apart]
    typer.echo(printable(f"Report: {out}"))
    verdicts = [run.verdict for run in boards] + [INCOMPLETE] * len(left_out) if limits else []
    raise typer.Exit(next((status for word, status in EXITS.items() if word in verdicts), 0))


def _summary(path: Path) -> Path:
    return path if path.name == folder.SUMMARY else path / folder.SUMMARY


def _read(paths: list[Path], limits: Limits | None, many: bool) -> tuple[list[Results], list[str]]:
    """The runs, each with a label of its own, and why any others are left out."""
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES, len(paths) // _RUNS_A_PROCESS)
    read = partial(_judged, limits=limits, many=many)
    # Ctrl-C is for this process alone to answer.
    with ProcessPoolExecutor(max(processes, 1), None, signal, (SIGINT, SIG_IGN)) as workers:
        each = workers.map(read, paths, chunksize=10) if processes > 1 else map(read, paths)
        console = Console(stderr=True)
        found = list(track(each, "Judging", len(paths), console=console, disable=not many))
    runs = [run for run in found if isinstance(run, Results)]
    left_out = [why for why in found if isinstance(why, str)]
    if not runs:
        raise HostError(left_out[0])
    for why in left_out:
        complain(f"warning: left out: {why}")
    labels, tries = Counter(run.label for run in runs), Counter[str]()
    for run in sorted(runs, key=started):
        tries[run.serial] += 1
        if labels[run.label] > 1 and not (many and run.serial):
            run.label = f"{run.serial} #{tries[run.serial]}" if run.serial else run.folder
    return runs, left_out


def _judged(path: Path, limits: Limits | None, many: bool) -> Results | str:
    """The run, or what is wrong with it. One of `many` keeps only what a lot's page shows."""
    try:
        if many and not _summary(path).exists():
            return f"{path} has no {folder.SUMMARY}"
        run = folder.load(path, CURVES) if many else folder.load(path)
        run = judge(replace(run, limits=limits) if limits and not run.is_sweep else run)
    except HostError as error:
        return str(error) if str(path) in str(error) else f"{path}: {error}"
    except _DAMAGE as error:
        return f"{_summary(path)} is damaged ({error!r}): {folder.WITHOUT_IT}"
    return replace(run, readings=[]) if many else run
