"""What one input's record says. Each result is a value and how far it may be off, or an error."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, pstdev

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

    def first_rise(self) -> float:
        """The time of the first rising edge of a pulsed signal, or 0 if it has none."""
        middle = fmean((min(self.values), max(self.values)))
        pairs = zip(self.times[1:], self.values, self.values[1:], strict=False)
        return next((time for time, before, after in pairs if before < middle <= after), 0.0)

    @cached_property
    def _after(self) -> list[tuple[float, float]]:
        """From the last sample before the trigger."""
        first = max(sum(time < 0 for time in self.times) - 1, 0)
        if any(map(math.isnan, self.values[first:])):
            raise Unreadable("some points have no sample")
        return list(zip(self.times[first:], self.values[first:], strict=True))
