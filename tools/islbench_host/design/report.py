"""The result: figures in sections, the limits that are broken, and warnings."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from islbench_host.datasheets.record import Chip, Span
from islbench_host.inputs.quantities import show


class Figure(NamedTuple):
    key: str
    label: str
    value: float | Span
    unit: str
    note: str


@dataclass
class Report:
    chip: str
    document: str
    sections: dict[str, list[Figure]] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)  # code: message
    warnings: dict[str, str] = field(default_factory=dict)

    def section(self, title: str) -> None:
        self.sections[title] = []

    def add(self, key: str, label: str, value: float | Span, unit: str, note: str = "") -> None:
        """Add a figure to the latest section."""
        next(reversed(self.sections.values())).append(Figure(key, label, value, unit, note))

    def require(self, code: str, what: str, value: float | Span, limit: Span, unit: str) -> None:
        """Record a broken limit unless `value` lies within `limit`."""
        if not (limit.covers(value) if isinstance(value, Span) else limit.holds(value)):
            allowed = text(limit, unit) if limit.low else f"at most {show(limit.high, unit)}"
            self.broken[code] = f"{what} is {text(value, unit)}; the {self.chip} takes {allowed}."

    def as_json(self) -> dict[str, object]:
        figures = [figure for section in self.sections.values() for figure in section]
        return {
            "chip": self.chip,
            "document": self.document,
            "ok": not self.broken,
            "values": {
                key: {"min": value.low, "max": value.high} if isinstance(value, Span) else value
                for key, _, value, _, _ in figures
            },
            "units": {figure.key: figure.unit for figure in figures},
            "broken": self.broken,
            "warnings": self.warnings,
        }


def text(value: float | Span, unit: str) -> str:
    ends = value if isinstance(value, Span) else [value]
    return " to ".join(dict.fromkeys(show(end, unit) if unit else f"{end:.0f}" for end in ends))


def plus_minus(fraction: float) -> str:
    percent = 100 * fraction
    return f"±{percent:.1f}%" if math.isclose(percent, round(percent, 1)) else f"±{percent:g}%"


def cite(chip: Chip, topic: str, otherwise: str = "") -> str:
    return f"eq. {chip.equations[topic]}" if topic in chip.equations else otherwise
