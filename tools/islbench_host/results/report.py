"""One self-contained page of verdicts, plots and conditions, for one run or several."""

import importlib.util
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from islbench import __version__
from islbench_host.datasheets import CHIPS
from islbench_host.errors import HostError
from islbench_host.results import checks
from islbench_host.results.checks import Check
from islbench_host.results.folder import Results, write_whole
from islbench_host.results.lot import Lot


def require_libraries() -> None:
    for name in ("matplotlib", "jinja2"):
        if not importlib.util.find_spec(name):
            raise HostError(f"the report needs {name}, the plot extra: pip install {name}")


def write(
    runs: list[Results],
    path: Path,
    lot: Lot | None = None,
    left_out: Sequence[str] = (),
    slides: Path | None = None,
) -> None:
    """A page of `runs` in full, under the yield of `lot`. With no runs, it is the lot's alone."""
    import jinja2

    from islbench_host.results import drawings, lot_plots, style

    def draw() -> Iterator[style.Plot]:
        return lot_plots.draw(lot) if lot and not runs else drawings.draw(runs)

    with style.styled():
        plots = [(plot, style.svg(plot.figure)) for plot in draw()]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # A line must not break between a number and its unit.
    environment.filters["units"] = lambda text: re.sub(r"(?<=\d) (?=\w{1,3}\b)", "\xa0", text)
    environment.tests["plain"] = lambda runs: (
        len(runs) == 1 and runs[0].passed and not runs[0].oddities
    )
    rows: dict[str, list[tuple[Results, Check]]] = {}
    for run in runs:
        for check in run.checks:
            rows.setdefault(check.name, []).append((run, check))
    page = environment.get_template("report.html").render(
        runs=runs,
        rows=sorted(rows.values(), key=lambda found: min(_rank(check) for _, check in found)),
        plots=plots,
        lot=lot,
        left_out=left_out,
        headline=headline,
        documents={
            name: f"{chip.document}, whose table is for {chip.table.temperature}"
            for name, chip in CHIPS.items()
        },
        version=__version__,
    )
    write_whole(path, page.encode("utf-8", "replace"))
    if slides:
        shown = lot.final if lot and not runs else runs
        board = [*dict.fromkeys(run.chip for run in shown), shown[0].serial * (len(shown) == 1)]
        with style.styled(slide=True):
            for number, plot in enumerate(draw(), start=1):
                name = f"{number:02}-{'-'.join(re.findall(r'[a-z0-9]+', plot.title.lower()))}"
                style.entitle(plot.figure, f"{' '.join(board).strip()}: {plot.title}")
                for kind in ("png", "svg"):
                    style.save(plot.figure, slides / f"{name}.{kind}")


def headline(run: Results) -> str:
    """The counts behind the verdict of a run."""
    limited = Counter(check.verdict for check in run.checks if check.limited)
    others = Counter(check.verdict for check in run.checks if not check.limited)
    decided = limited[checks.PASS] + limited[checks.FAIL]
    selftest_failed = any(result.get("verdict") == checks.FAIL for result in run.selftest)
    parts = {
        f"{decided} of {limited.total()} rows with limits decided": limited,
        f"{limited[checks.FAIL]} failed": limited[checks.FAIL],
        f"{others.total()} more with only a typical value": others and limited,
        "no row has a limit": others and not limited,
        f"{others[checks.UNUSUAL]} far from typical": others[checks.UNUSUAL],
        f"faults: {' '.join(map(str, run.faults))}": run.faults,
        "the self-test failed": selftest_failed,
    }
    return "; ".join(text for text, applies in parts.items() if applies) or "nothing was judged"


def _rank(check: Check) -> tuple[bool, bool]:
    """Failures first, then the other rows that have limits."""
    return check.verdict != checks.FAIL, not check.limited
