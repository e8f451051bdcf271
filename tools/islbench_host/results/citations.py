"""At what conditions a plot was taken, and which of the datasheet's figures have the same."""

import math
from collections.abc import Iterator
from typing import Any

from islbench_host.datasheets import CHIPS
from islbench_host.datasheets.figures import FIGURES, Figure
from islbench_host.inputs.quantities import show
from islbench_host.results.folder import Results

At = dict[str, Any]

_SAME = 0.025  # FN7633.3 calls 20.4 mA 20 mA
_MOST_LISTED = 3
_WORDS = {
    "vin": ("VIN {}", "V"),
    "strings": ("{} ×", ""),
    "current": ("{}", "A"),
    "duty": ("{} duty", "%"),
    "mode": ("mode {}", ""),
    "hz": ("dimming at {}", "Hz"),
    "boost": ("boost at {}", "Hz"),
}


def conditions(runs: list[Results], plot: str, vin: float | None = None) -> str:
    """Those that have only a few values. The others are on the plot's axes."""
    taken = [at for run in runs for at in _taken(run, plot, vin)]
    taken = [at | {"vin": None} if "before" in at else at for at in taken]  # a line step's two
    parts = []
    for name, (form, unit) in _WORDS.items():
        dimmed = [at for at in taken if name not in ("mode", "hz") or at.get("duty") != 100]
        values = sorted({at[name] for at in dimmed if at.get(name)})
        # To three digits, as the duty moves the frequency a little.
        texts = dict.fromkeys(
            v if name == "mode" else show(float(f"{v:.3g}"), unit) for v in values
        )
        if 0 < len(texts) <= _MOST_LISTED:
            parts.append(form.format(" / ".join(texts)))
        elif name == "current" and values:
            parts.append(f"up to {show(values[-1], unit)}")
    return ", ".join(part.replace(" ", "\xa0") for part in parts).replace("×, ", "×\xa0")


def compare(runs: list[Results], plot: str, vin: float | None = None) -> str:
    """A sentence for the caption, or nothing."""
    cited: dict[str, dict[int, str]] = {}
    for run in runs:
        for number, _, _, _, board in _redrawn(run, plot, vin):
            text = f"figure {number}" + f" ({board})" * bool(board)
            cited.setdefault(CHIPS[run.chip].document, {})[number] = text
    documents = [f"{name} {', '.join(each.values())}" for name, each in cited.items()]
    return f" Compare {'; '.join(documents)}." * bool(cited)


def _redrawn(run: Results, plot: str, vin: float | None) -> Iterator[Figure]:
    taken = _taken(run, plot, vin)
    most = max((at.get("current", 0) for at in taken), default=0)
    for figure in FIGURES[CHIPS[run.chip].document] if taken else ():
        own = [at for at in taken if figure.plot == plot and _meets(at | {"most": most}, figure)]
        if own and all(len({at.get(name) for at in own}) > 1 for name in figure.over.split()):
            yield figure


def _taken(run: Results, plot: str, vin: float | None) -> list[At]:
    """The conditions of each curve's point that was read, or of each record that was kept."""
    return [
        point.at
        for point in run.readings
        if (point.at.get("record") == plot or (point.kind == plot and point.readings))
        and not point.went_wrong
        and vin in (None, point.at.get("vin"))
    ]


def _meets(at: At, figure: Figure) -> bool:
    return all(
        math.isclose(at[name], value, rel_tol=_SAME)
        if isinstance(value, int | float) and isinstance(at.get(name), int | float)
        else at.get(name) == value
        for name, value in figure.at.items()
    )
