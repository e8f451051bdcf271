"""What the digitiser has recorded."""

import math
from dataclasses import dataclass
from itertools import groupby

from islbench_host.inputs.quantities import show

#: The inputs, in the order in which the ADC takes them.
INPUTS = ("voltage", "current", "light")
_FULL_SCALE_V = 3.3
_CODES = 4096
_FEWEST_POINTS = 3  # in a pulse or a gap, for it to be seen each time with its level


@dataclass(frozen=True)
class Record:
    """`values` has a list for each input whose sense was set. A point with no sample is NaN."""

    source: str
    interval: float
    offset: int
    values: dict[str, list[float]]
    senses: dict[str, float]

    def times(self, sensor: str | None = None) -> list[float]:
        """Seconds from the trigger, of the first input unless another is named."""
        points = len(next(iter(self.values.values())))
        turn = list(self.values).index(sensor) / len(self.values) if sensor else 0
        return [(self.offset + n + turn) * self.interval for n in range(points)]

    def resolution(self, sensor: str) -> float:
        """One step of the ADC, in the input's units."""
        return self.senses[sensor] * _FULL_SCALE_V / _CODES

    def warnings(self, shortest_pulse: float | None = None) -> list[str]:
        """What a plot may mislead about. Give the shortest pulse or gap, if it is known."""
        found = []
        limit = _FEWEST_POINTS * self.interval
        if shortest_pulse is not None and shortest_pulse < limit:
            pulses = f"pulses or gaps of {show(shortest_pulse, 's')}"
        else:
            pulses = "the pulses" * any(map(self._flickers, self.values.keys() - {"voltage"}))
        if pulses:
            found.append(
                f"{pulses} are too short for {show(self.interval, 's')} a point, "
                "so some are missed or misshapen"
            )
        for sensor, values in self.values.items():
            if any(value > (_CODES - 1.5) * self.resolution(sensor) for value in values):
                found.append(f"the {sensor} input reaches the top of its range, and is clipped")
        if any(math.isnan(value) for values in self.values.values() for value in values):
            found.append("some points have no sample: they came before arming, or failed")
        return found

    def _flickers(self, sensor: str) -> bool:
        """Whether many of the stretches above or below half way are too short."""
        values = [value for value in self.values[sensor] if not math.isnan(value)]
        if not values or max(values) - min(values) < 50 * self.resolution(sensor):  # only noise
            return False
        middle = (max(values) + min(values)) / 2
        runs = [len(list(run)) for _, run in groupby(value > middle for value in values)][1:-1]
        return sum(run < _FEWEST_POINTS for run in runs) > max(2, len(runs) / 4)
