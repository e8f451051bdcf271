"""Every plot of a few runs or sweeps, with its words. Importing this loads matplotlib."""

from collections.abc import Iterator

from islbench_host.inputs.quantities import show
from islbench_host.results import plots, waveform_plots
from islbench_host.results.citations import compare
from islbench_host.results.folder import Results, swept
from islbench_host.results.style import Plot

_CAPTIONS = {
    "efficiency": "VOUT × ILED over VIN × IIN. The black marks are the table's typical values,"
    " with its own LEDs and inductor.",
    "linearity": "The line runs through the reading at full duty. The dashed one is the least duty"
    " on the datasheet's first page.",
    "matching": "Each string is lit alone if the chip can mask the others.",
    "regulation": "The equation is the datasheet's, with the rset setting.",
    "headroom": "The converter regulates the lowest pin.",
}
#: What places a row, for one that has a note.
_PLACES = {
    "vin_set_V": ("VIN {}", "V"),
    "boost_Hz": ("{}", "Hz"),
    "frequency_Hz": ("{}", "Hz"),
    "load_pct": ("{} load", "%"),
    "duty_pct": ("{} duty", "%"),
    "channel": ("channel {}", ""),
}


def draw(runs: list[Results]) -> Iterator[Plot]:
    """Call this within `style.styled`."""
    for test in plots.PLOTS:
        if having := [run for run in runs if test in run.tables]:
            caption = _CAPTIONS[test] + compare(having, test)
            notes = list(_notes(having, test, named=len(runs) > 1))
            yield Plot(test.capitalize(), plots.draw(test, runs), caption, notes)
    yield from waveform_plots.draw(runs)
    alike: dict[tuple[str, bool], list[Results]] = {}
    for run in runs:
        if rows := run.tables.get("sweep"):
            light = plots.reading_of(rows[0]) == "adc_light"
            alike.setdefault((swept(rows[0]), light), []).append(run)
    for (quantity, _), sweeps in alike.items():
        title = f"Sweep of {quantity.rpartition('_')[0]}"
        notes = list(_notes(sweeps, "sweep", named=len(runs) > 1))
        yield Plot(title, plots.draw_sweeps(sweeps), "", notes)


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
