"""A string of white LEDs."""

import math
from dataclasses import dataclass

ZENER_VOLTS = 5.6
RATED_AMPS = 0.020

# A small white LED as a diode in series with a resistor: 2.7 V at 1 mA and 3.3 V at 30 mA.
_VOLTS_PER_E = 0.1
_OHMS = 10.0
_LEAST_AMPS = 0.0001  # below which the voltage is taken as steady


@dataclass(frozen=True)
class LedString:
    leds: int
    vf: float  # of one LED at RATED_AMPS
    open: bool = False
    shorted: int = 0
    bypassed: int = 0

    @property
    def working(self) -> int:
        return self.leds - self.shorted - self.bypassed

    def volts(self, amps: float) -> float:
        if self.open:
            return math.inf
        junction = _VOLTS_PER_E * math.log(max(amps, _LEAST_AMPS) / RATED_AMPS)
        each = self.vf + junction + _OHMS * (amps - RATED_AMPS)
        return self.working * each + self.bypassed * ZENER_VOLTS

    def starved(self, amps: float, lacking_volts: float) -> float:
        """The current with this much less across the string than `amps` needs."""
        each = lacking_volts / self.working if self.working else math.inf
        if each > 20 * _VOLTS_PER_E:
            return 0.0
        power = 0.0  # of e, by which the current has fallen: found by Newton's method
        for _ in range(4):
            ohmic = _OHMS * amps * math.exp(power)
            power -= (_VOLTS_PER_E * power + ohmic - _OHMS * amps + each) / (_VOLTS_PER_E + ohmic)
        return amps * math.exp(power)
