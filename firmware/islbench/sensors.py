"""The three ADC inputs, averaged over whole dimming periods."""

from math import ceil

from islbench.errors import CONFLICT, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.rig import Rig

# A prime number of samples over whole periods falls on that many evenly spaced phases.
_SAMPLES = 2003
_SHORTEST_WINDOW_S = 0.05


def measure(rig: "Rig", sensor: str) -> float:
    scale = rig.sense[sensor]
    if not scale:
        raise BenchError(CONFLICT, "give its units per volt first: BOARd:SENSe %s,n" % sensor)
    hz = rig.driver.plan.dimming_hz()
    window_us = round(ceil(_SHORTEST_WINDOW_S * hz) * 1e6 / hz)
    return scale * rig.hardware.mean_volts(rig.gpio(sensor), window_us, _SAMPLES)
