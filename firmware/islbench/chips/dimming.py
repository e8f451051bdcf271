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
