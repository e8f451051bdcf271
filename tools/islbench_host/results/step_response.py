"""What one input's record says. Each result is a value and how far it may be off, or an error."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median, pstdev

#: A longer record might tell.
UNSETTLED = "it has not risen and settled by the end of the record"


class Unreadable(Exception):
    """The record cannot tell."""


@dataclass(frozen=True)
class StepResponse:
    """`error` is how far a sample may lie from the line through the others, without any noise."""

    times: list[float]  # from the trigger
    values: list[float]
    error: float
    top: float  # from which the input is clipped

    def final(self) -> tuple[float, float]:
        """The level at which it ends, and how far one sample may be off, with the noise there."""
        after = [value for _, value in self._after]
        if max(after) >= self.top:
            raise Unreadable("the input is clipped")
        fifth = len(after) // 5
        before, last = after[-2 * fifth : -fifth], after[-fifth:]
        level = fmean(last)
        by_chance = 5 * pstdev(last) / math.sqrt(fifth)
        if abs(level - fmean(before)) > max(self.error / 4, 0.002 * level) + by_chance:
            raise Unreadable(UNSETTLED)
        return level, self.error + max(abs(value - level) for value in last)

    def reaches(self, share: float) -> tuple[float, float]:
        """When it first reaches this share of its final level."""
        level, doubt = self.final()
        if level <= doubt:
            raise Unreadable(UNSETTLED)
        if (1 - share) * level <= doubt:
            raise Unreadable("the signal is too small for the ADC and its noise")
        times = [time for time, _ in self._after]
        maybe, surely = (
            next(n for n, (_, value) in enumerate(self._after) if value >= share * level + margin)
            for margin in (-doubt, doubt)
        )
        if not maybe:
            raise Unreadable("the light was on before the trigger")
        earliest, latest = times[maybe - 1], times[surely]
        return (earliest + latest) / 2, (latest - earliest) / 2

    def overshoot(self) -> tuple[float, float]:
        level, doubt = self.final()
        after = [value for _, value in self._after]
        at = after.index(peak := max(after))
        # The true peak may lie between two samples, and as far above them as they fall beside it.
        beside = min(after[max(at - 1, 0) : at + 2])
        missed = (peak - beside) / 2 if peak - level > doubt else 0
        return peak - level + missed, doubt + missed

    def falls(self) -> tuple[float, float]:
        """When it was last above half of its level at the trigger."""
        (_, first), *_, (_, last) = self._after
        if first < 4 * self.error or last > first / 2:
            raise Unreadable("the light does not go from on to off")
        step = self.times[1] - self.times[0]
        return max(time for time, value in self._after if value > first / 2) + step / 2, step / 2

    def plateau(self, least_s: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """The level at which it rests above its final one, and for how long."""
        level, doubt = self.final()
        peak = max(value for _, value in self._after)
        top = [(time, value) for time, value in self._after if value > peak - (peak - level) / 4]
        step = self.times[1] - self.times[0]
        if peak - level < 2 * doubt or len(top) * step < least_s:
            raise Unreadable("VOUT does not rest above its final level")
        middle = median(value for _, value in top)
        return (middle, self.error + peak - middle), (top[-1][0] - top[0][0], 2 * step)

    def frequency(self) -> tuple[float, float]:
        if len(rises := self.rises) < 2:
            raise Unreadable("the record does not hold a whole period")
        hz, step = (len(rises) - 1) / (rises[-1] - rises[0]), self.times[1] - self.times[0]
        if hz * step > 1 / 4:
            raise Unreadable("it is too fast for the ADC")
        return hz, hz * step / (rises[-1] - rises[0] - step)

    @cached_property
    def rises(self) -> list[float]:
        """When a pulsed signal passes from its lowest third to its highest."""
        low, high = min(self.values), max(self.values)
        third = max((high - low) / 3, self.error)
        levels = zip(self.times, self.values, strict=True)
        clear = [
            (time, v > low + third) for time, v in levels if not low + third < v < high - third
        ]
        return [time for (_, was), (time, now) in pairwise(clear) if now and not was]

    @cached_property
    def _after(self) -> list[tuple[float, float]]:
        """From the last sample before the trigger."""
        first = max(sum(time < 0 for time in self.times) - 1, 0)
        if any(map(math.isnan, self.values[first:])):
            raise Unreadable("some points have no sample")
        return list(zip(self.times[first:], self.values[first:], strict=True))
