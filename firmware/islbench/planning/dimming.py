"""Brightness in percent to the code that the hardware takes, and back.

Codes are small integers, so a list can be stored compactly and stepped without allocating.
"""

from math import sqrt

from islbench.errors import BenchError


def from_lightness(lightness: float) -> float:
    """CIE 1931 lightness L* as a percentage of full luminance."""
    return lightness / 9.033 if lightness <= 8 else 100 * ((lightness + 16) / 116) ** 3


def to_lightness(percent: float) -> float:
    return percent * 9.033 if percent <= 0.8856 else 116 * (percent / 100) ** (1 / 3) - 16


def nearest_duty(percent: float, least: float, most: float) -> float:
    """The nearest of 0, 100 and least..most."""
    if percent < least:
        return 0 if percent < least / 2 else least
    if percent > most:
        return 100 if percent > (most + 100) / 2 else most
    return percent


class Forbidden(BenchError):
    """A duty that the chip cannot do, and the nearest above 0 that it can."""

    nearest = 0.0


class Steps:
    """A register that runs evenly from dark at 0 to full at `top`."""

    def __init__(self, top: int) -> None:
        self._top = top

    def code(self, percent: float) -> int:
        return int(percent * self._top / 100 + 0.5)

    def percent(self, code: int) -> float:
        return 100 * code / self._top

    def glide(self, percent: float, previous: int) -> int:
        """The code for a step of a fade. It never refuses."""
        return self.code(percent)


class Product(Steps):
    """Mode FINE: two 8-bit factors, as duty << 8 | current. The current keeps to `ceiling`."""

    def __init__(self, ceiling: int) -> None:
        self._top, self._ceiling = 255 * ceiling or 1, ceiling

    def code(self, percent: float) -> int:
        ceiling = self._ceiling
        if not ceiling:
            return 0
        target = int(percent * self._top * 0.16 + 0.5)  # in sixteenths, to tell near ties apart
        best, least = ceiling, target
        # Trying each smaller factor takes 64 turns at most. Most are passed over by the remainder.
        last = min(ceiling, int(sqrt(target)) // 4 + 1)
        for step in range(16 * (target // (16 * 255) or 1), 16 * last + 1, 16):
            if least < target % step < step - least:
                continue
            one, other = step >> 4, min(255, (target + step // 2) // step)
            miss = abs(step * other - target)
            duty, current = (one, other) if one < other <= ceiling else (other, one)
            # Of equally good pairs, the one with most current wins.
            if miss < least or (miss == least and current > best & 0xFF):
                best, least = duty << 8 | current, miss
        return best

    def percent(self, code: int) -> float:
        return 100 * (code >> 8) * (code & 0xFF) / self._top
