"""Brightness in percent to the code that the hardware takes, and back.

Codes are small integers, so a list can be stored compactly and stepped without allocating.
"""

from islbench.errors import BenchError


def from_lightness(lightness: float) -> float:
    """CIE 1931 lightness L* as a percentage of full luminance."""
    return lightness / 9.033 if lightness <= 8 else 100 * ((lightness + 16) / 116) ** 3


def to_lightness(percent: float) -> float:
    return percent * 9.033 if percent <= 0.8856 else 116 * (percent / 100) ** (1 / 3) - 16


class Forbidden(BenchError):
    """A brightness that the chip cannot do, and the nearest that it can."""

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
    """Two 8-bit factors, coded as duty << 8 | current. The current stays within `ceiling`."""

    def __init__(self, ceiling: int) -> None:
        super().__init__(255 * ceiling or 1)
        self._ceiling = ceiling

    def code(self, percent: float) -> int:
        ceiling = self._ceiling
        if not ceiling:
            return 0
        target = int(percent * self._top * 0.16 + 0.5)  # in sixteenths, to tell near ties apart
        best, least = ceiling, target
        # Duty rises and current falls, so of equally good pairs the one with most current wins.
        for duty in range(target // (16 * ceiling) or 1, 256):
            current = min(ceiling, (target // duty + 8) >> 4)
            miss = abs(duty * current * 16 - target)
            if miss < least:
                best, least = duty << 8 | current, miss
            if least <= 8 or (duty >= current and ceiling == 255):
                break  # no product is nearer, or only mirror images are left
        return best

    def percent(self, code: int) -> float:
        return 100 * (code >> 8) * (code & 0xFF) / self._top
