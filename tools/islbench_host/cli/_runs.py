"""What the runs share."""

import importlib.util
from pathlib import Path

from islbench_host import Client, HostError
from islbench_host.cli._common import complain
from islbench_host.client import Event
from islbench_host.inputs.quantities import show

_PLOT_FORMATS = (".png", ".svg", ".pdf")
_UNITS = {"V": "V", "A": "A", "Hz": "Hz", "s": "s", "pct": "%"}


def describe(event: Event) -> str:
    ms, kind, channel = event
    return f"{kind if channel < 0 else f'CH{channel}'} at {ms / 1000:.3f} s"


def show_earlier_events(bench: Client) -> None:
    """A run empties the fault log, so say what was in it."""
    if events := bench.events():
        complain("in the fault log from before: " + ", ".join(map(describe, events)))


def board_name(bench: Client) -> str:
    return bench.chip + " (simulated)" * bench.simulated


def show_cell(column: str, number: float | None) -> str:
    """A number of a table, in the unit with which its column's name ends."""
    unit = _UNITS.get(column.rpartition("_")[2])
    if number is None:
        return ""
    if column.endswith("error_pct"):
        return f"{number:+z.2f}%"
    if column == "resolution_pct":
        return f"{number:.2f}%"
    return show(number, unit) if unit else f"{number:.4g}"


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse, before any measuring, a file that cannot or must not be written."""
    if path.is_dir():
        raise HostError(f"{path} is a folder: name a file")
    if not path.parent.is_dir():
        raise HostError(f"there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise HostError(f"{path} exists: choose another name, or add --overwrite")


def check_plot(plot: Path, csv: Path, overwrite: bool) -> None:
    if plot.suffix.lower() not in _PLOT_FORMATS:
        raise HostError(f"end the plot's name with {' or '.join(_PLOT_FORMATS)}")
    if plot.resolve() == csv.resolve():
        raise HostError("the plot would replace the data: give them different names")
    check_output(plot, overwrite)
    if not importlib.util.find_spec("matplotlib"):
        raise HostError("--plot needs matplotlib, the plot extra: pip install matplotlib")
