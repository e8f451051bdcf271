"""The PWM input: a duty as the divider and counts of an RP2040 PWM slice.

A slice counts to at most 65535, so at 100 Hz one count is 160 ns: too coarse for the chips'
350 ns pulses. But its divider moves in sixteenths of a clock. Where the plain divider misses,
a slightly larger one is sought that fits a whole number of counts into the pulse.

Times here are in sixteenths of a CPU clock. A code is divider << 16 | high counts; 0 is dark.
"""

from math import ceil

from islbench.errors import OUT_OF_RANGE
from islbench.planning.dimming import Forbidden, Steps, nearest_duty

_MAX_DIVIDER = 4095


class Pulses(Steps):
    """Pulses at `hz`. Duties outside least..most percent are refused, but for 0 and 100."""

    def __init__(self, cpu_hz: int, hz: float, least: float, most: float, who: str) -> None:
        clocks = int(cpu_hz / hz + 0.5)
        self._top, self._cpu_hz, self._who = 16 * clocks, cpu_hz, who
        self.plain = (clocks + 65534) // 65535 * 16  # whole clocks, so free of jitter
        self.least = max(least, 100 * self.plain / self._top)
        self._most = most
        self._shortest = 16 * ceil(self.least * clocks / 100 - 0.001)
        self._longest = 16 * int(most * clocks / 100 + 0.001)

    def nearest(self, percent: float) -> float:
        return nearest_duty(percent, self.least, self._most)

    def check(self, percent: float) -> None:
        # A limit may come back rounded: to five digits, and to a period of whole clocks.
        if 0 < percent < 100 and not self.least * 0.9998 <= percent <= self._most * 1.0002:
            nearest, hz = max(self.least, self.nearest(percent)), self.hz(0)
            refusal = Forbidden(
                OUT_OF_RANGE,
                "%s cannot take %.5g%% at %.5g Hz: the nearest allowed is %.5g%% (%.5g us)"
                % (self._who, percent, hz, nearest, nearest * 1e4 / hz),
            )
            refusal.nearest = nearest
            raise refusal

    def code(self, percent: float) -> int:
        if percent == 0:
            return 0
        if percent >= 100:
            return self.plain << 16 | self.counts(self.plain)
        self.check(percent)
        width = self._width(percent)
        exact = percent * self.plain * self.counts(self.plain) / 100
        if not width & 15 and 0.01 < abs(exact - width) < 1:
            # Rounding must not hide which clock is nearer.
            width = width + 1 if exact > width else max(width - 1, self._shortest)
        best = self._fit(width, self.plain)
        least = self._miss(width, self.plain * (best & 0xFFFF))
        good = max(12, width // 1250)  # 6 ns or 0.08%
        # A new divider stretches the period under way, and 28 ms of low resets some chips.
        divider, largest = self.plain, min(self.plain * 5 // 2, _MAX_DIVIDER)
        high = (width + divider // 2) // divider
        while least > good and high > 1:
            # The next divider that makes a difference, and the counts that then come nearest.
            high -= 1
            divider = max(divider + 1, (width + high // 2) // high)
            if divider > largest:
                break
            high = (width + divider // 2) // divider
            made = divider * high
            if self._shortest <= made <= self._longest and self._miss(width, made) < least:
                best, least = divider << 16 | high, self._miss(width, made)
        return best

    def glide(self, percent: float, previous: int) -> int:
        # A new divider takes effect in mid-period, so a fade keeps the one that it found.
        return self._fit(self._width(percent), previous >> 16 or self.plain) if percent else 0

    def percent(self, code: int) -> float:
        divider = code >> 16 or self.plain
        return 100 * (code & 0xFFFF) / ((self._top + divider // 2) // divider)

    def seconds(self, code: int) -> float:
        return (code >> 16) * (code & 0xFFFF) / 16 / self._cpu_hz

    def hz(self, code: int) -> float:
        divider = code >> 16 or self.plain
        return 16.0 * self._cpu_hz / (divider * self.counts(divider))

    def counts(self, divider: int) -> int:
        """The counts in a period."""
        return (self._top + divider // 2) // divider

    def _width(self, percent: float) -> int:
        return min(max(int(percent * self._top / 100 + 0.5), self._shortest), self._longest)

    def _fit(self, width: int, divider: int) -> int:
        high = max((width + divider // 2) // divider, -(-self._shortest // divider))
        if self._most < 100:
            high = min(high, self._longest // divider)
        return divider << 16 | min(high, (self._top + divider // 2) // divider)

    @staticmethod
    def _miss(wanted: int, made: int) -> int:
        """The worse of the two widths between which a fractional divider jitters."""
        return max(wanted - (made & ~15), ((made + 15) & ~15) - wanted)
