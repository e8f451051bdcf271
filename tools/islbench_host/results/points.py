"""The facts of a run, and how far each can be trusted."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from islbench_host.instruments.reading import Reading

#: A number of the package `uncertainties`, which keeps track of the errors that two share.
Value = Any


@dataclass(frozen=True)
class Point:
    """What was read at one setting.

    A reading is named for its meter, as `iled` is. Any other of the same meter has a suffix, and
    `iled_dark` is what to take off `iled`.
    """

    kind: str  # which says who judges it
    at: dict[str, Any] = field(default_factory=dict)  # the conditions, as numbers or text
    readings: dict[str, Reading] = field(default_factory=dict)
    note: str = ""  # why there are no readings
    failed: bool = False  # as a reading's
    again: bool = False  # an earlier point once more, to see the drift

    def __getitem__(self, name: str) -> Reading:
        return self.readings.get(name) or Reading(None, note=self.note)

    def value(self, name: str) -> float | None:
        value = self[name].value
        return value if value is None else value - (self[f"{name}_dark"].value or 0)

    def step(self, name: str) -> float:
        return max(self[name].step, self[f"{name}_dark"].step)

    @property
    def notes(self) -> str:
        each = [f"{found.note} ({name})" for name, found in self.readings.items() if found.note]
        return self.note or "; ".join(each)

    @property
    def went_wrong(self) -> bool:
        return self.failed or any(reading.failed for reading in self.readings.values())


class Budget:
    """Gives the readings of some points as values, whose shared errors cancel where they should."""

    def __init__(self, points: Iterable[Point]) -> None:
        self._shared: dict[tuple[str, float | None], tuple[Value, Value]] = {}
        self._values: dict[tuple[str, Reading], Value] = {}
        self._drift: dict[str, float] = {}  # of a zero in its unit, and of the rest as a fraction
        points = list(points)
        for again in (point for point in points if point.again):
            first = next(point for point in points if point.at == again.at)
            for name in again.readings:
                before, after = first.value(name), again.value(name)
                if before is not None and after is not None:
                    scale = 1 if name.endswith("_dark") else abs(before) or 1
                    self._drift[name] = max(abs(after - before) / scale, self._drift.get(name, 0))

    def of(self, point: Point, name: str) -> Value | None:
        if point[name].value is None:
            return None
        value, dark = self._value(name, point[name]), f"{name}_dark"
        if point[dark].value is not None:
            value = value - self._value(dark, point[dark])
        drift = math.hypot(nominal(value) * self._drift.get(name, 0), self._drift.get(dark, 0))
        return value + error(drift) if drift else value

    def _value(self, name: str, reading: Reading) -> Value:
        if (name, reading) not in self._values:
            if (where := (name.partition("_")[0], reading.range)) not in self._shared:
                self._shared[where] = error(1), error(1)
            gain, offset = self._shared[where]
            value = reading.value or 0
            own = error(math.hypot(reading.resolution, reading.scatter, reading.creep), value)
            self._values[name, reading] = (
                own + value * reading.gain * gain + reading.offset * offset
            )
        return self._values[name, reading]


def error(bound: float, around: float = 0.0) -> Value:
    """An error that lies within ± `bound`, and is independent of all others.

    It is taken to lie near its bounds, as an instrument's may. Then the ± of two errors is never
    less than their sum, which is how a maker states an accuracy.
    """
    from uncertainties import ufloat  # late, because it loads numpy

    return ufloat(around, bound / math.sqrt(2)) if bound else around


def nominal(value: Value) -> float:
    return float(value.nominal_value if hasattr(value, "nominal_value") else value)


def doubt(value: Value) -> float:
    """The expanded uncertainty, with a coverage factor of 2."""
    return 2 * float(getattr(value, "std_dev", 0))


def surely_below(value: Value, limit: Value) -> bool:
    return nominal(value - limit) + doubt(value - limit) < 0
