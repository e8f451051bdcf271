"""One self-contained page of verdicts, plots and conditions, for one run or several."""

import importlib.util
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from islbench import __version__
from islbench_host.datasheets import CHIPS
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import show
from islbench_host.results import checks
from islbench_host.results.checks import Check
from islbench_host.results.folder import Results, swept

_CAPTIONS = {
    "efficiency": "VOUT × ILED over VIN × IIN. A star is a typical value of the table, with the"
    " table's own LEDs and inductor.",
    "linearity": "The line runs through the reading at full duty. The dashed one is the least duty"
    " on the datasheet's first page.",
    "matching": "Each string lit alone, at full duty.",
    "regulation": "At full duty.",
}
#: What places a row, for one that has a note.
_PLACES = {
    "vin_set_V": ("VIN {}", "V"),
    "boost_Hz": ("{}", "Hz"),
    "load_pct": ("{} load", "%"),
    "duty_pct": ("{} duty", "%"),
    "channel": ("channel {}", ""),
}


class Plot(NamedTuple):
    title: str
    svg: str
    caption: str
    notes: list[str]


def require_libraries() -> None:
    for name in ("matplotlib", "jinja2"):
        if not importlib.util.find_spec(name):
            raise HostError(f"the report needs {name}, the plot extra: pip install {name}")


def write(runs: list[Results], path: Path) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # A line must not break between a number and its unit.
    environment.filters["units"] = lambda text: re.sub(r"(?<=\d) (?=\w{1,3}\b)", "\xa0", text)
    rows: dict[str, list[tuple[Results, Check]]] = {}
    for run in runs:
        for check in run.checks:
            rows.setdefault(check.name, []).append((run, check))
    page = environment.get_template("report.html").render(
        runs=runs,
        rows=sorted(rows.values(), key=lambda found: min(_rank(check) for _, check in found)),
        plots=list(_plots(runs)),
        headline=headline,
        documents={
            name: f"{chip.document}, whose table is for {chip.table.temperature}"
            for name, chip in CHIPS.items()
        },
        version=__version__,
    )
    try:
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise HostError(f"cannot write {path}: {error.strerror}") from error


def headline(run: Results) -> str:
    """The counts behind the verdict of a run."""
    limited = Counter(check.verdict for check in run.checks if _has_limits(check))
    others = Counter(check.verdict for check in run.checks if not _has_limits(check))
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


def _has_limits(check: Check) -> bool:
    return check.min is not None or check.max is not None


def _rank(check: Check) -> tuple[bool, bool]:
    """Failures first, then the other rows that have limits."""
    return check.verdict != checks.FAIL, not _has_limits(check)


def _plots(runs: list[Results]) -> Iterator[Plot]:
    from islbench_host.results import plots, style, waveform_plots

    with style.styled():
        for test in plots.PLOTS:
            if having := [run for run in runs if test in run.tables]:
                chips = [CHIPS[run.chip] for run in having if run.chip in CHIPS]
                cited = "; ".join(dict.fromkeys(c.cite(test) for c in chips if test in c.figures))
                caption = _CAPTIONS.get(test, "") + f" Compare {cited}." * bool(cited)
                notes = list(_notes(having, test, named=len(runs) > 1))
                yield Plot(test.capitalize(), style.svg(plots.draw(test, runs)), caption, notes)
        for title, figure, caption, notes in waveform_plots.draw(runs):
            yield Plot(title, style.svg(figure), caption, notes)
        alike: dict[tuple[str, bool], list[Results]] = {}
        for run in runs:
            if rows := run.tables.get("sweep"):
                light = plots.reading_of(rows[0]) == "adc_light"
                alike.setdefault((swept(rows[0]), light), []).append(run)
        for (quantity, _), sweeps in alike.items():
            title = f"Sweep of {quantity.rpartition('_')[0]}"
            notes = list(_notes(sweeps, "sweep", named=len(runs) > 1))
            yield Plot(title, style.svg(plots.draw_sweeps(sweeps)), "", notes)


def _notes(runs: list[Results], test: str, named: bool) -> Iterator[str]:
    """Each kind of note once, with the rows that have it."""
    for run in runs:
        places: dict[str, list[str]] = {}
        for row in run.tables[test]:
            if note := row.get("note"):
                parts = [
                    form.format(show(row[column], unit))
                    for column, (form, unit) in _PLACES.items()
                    if row.get(column) is not None
                ]
                kind = note if note.startswith(("not run", "fault")) else note.partition(":")[0]
                places.setdefault(kind, []).append(", ".join(parts))
        for kind, where in places.items():
            count = f"{len(where)} row" + "s" * (len(where) > 1)
            listed = "; ".join(where) if len(where) <= 4 and all(where) else count
            yield f"{run.label}: " * named + f"{listed}: {kind}."
