"""`islbench report`."""

from pathlib import Path
from typing import Annotated

import typer

from islbench_host.cli._common import printable
from islbench_host.cli._instruments import OwnLimits
from islbench_host.cli._runs import check_output
from islbench_host.errors import HostError
from islbench_host.results import folder
from islbench_host.results import report as page
from islbench_host.results.checks import EXITS
from islbench_host.results.judge import judge
from islbench_host.results.judge.own_limits import Limits, read_limits

commands = typer.Typer()


@commands.command(epilog="Example: islbench report run1 run2 --out both.html")
def report(
    paths: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of characterise, or CSV files.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: report.html, in the folder if there is one."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    limits: OwnLimits = None,
) -> None:
    """Judge and draw a run again from its files, or lay several runs or sweeps over each other."""
    if out is None and len(paths) == 1 and paths[0].is_dir():
        out, overwrite = paths[0] / folder.REPORT, True
    out = out or Path(folder.REPORT)
    if out.suffix.lower() not in (".html", ".htm"):
        raise HostError("end the report's name with .html")
    check_output(out, overwrite)
    page.require_libraries()
    own = read_limits(limits) if limits else None
    runs = [_judged(path, own) for path in paths]
    labels = [run.label for run in runs]
    for run, path in zip(runs, paths, strict=True):
        if labels.count(run.label) > 1:
            run.label = str(path)
    page.write(runs, out)
    for run in runs:
        if not run.is_sweep:
            typer.echo(printable(f"{run.verdict}. {run.label}: {page.headline(run)}."))
    typer.echo(printable(f"Report: {out}"))
    verdicts = {run.verdict for run in runs if own and not run.is_sweep}
    raise typer.Exit(next((status for word, status in EXITS.items() if word in verdicts), 0))


def _judged(path: Path, limits: Limits | None) -> folder.Results:
    run = folder.load(path)
    if limits and not run.is_sweep:
        run.limits = limits
    try:
        return judge(run)
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        StopIteration,
    ) as error:
        advice = "move it away to draw from the CSV files alone"
        raise HostError(f"{path}: {folder.SUMMARY} is damaged ({error!r}): {advice}") from error
