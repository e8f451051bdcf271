"""The losses of the boost converter, and the load that is too much for it."""

import math

from islbench_host.sim.board.power.stage import PowerStage

DIODE_VOLTS = 0.4
LX_FARADS = 20e-12
FULL_GATE_VOLTS = 4.5  # on less, the switch has more resistance


def input_amps(stage: PowerStage, vout: float, amps: float, hz: float, slew: int) -> float:
    """What a steady load draws from VIN; infinite if the converter cannot carry it."""
    vin, table = stage.vin, stage.ratings.electrical
    if vout <= vin:
        return amps
    duty = 1 - vin / (vout + DIODE_VOLTS)
    slow, fast = table.most_duty
    if 1 - vin / vout > slow + (fast - slow) * max(0.0, hz / 600_000 - 1):
        return math.inf
    switch_ohms = table.switch_ohms * math.sqrt(max(1.0, FULL_GATE_VOLTS / vin))
    ripple = vin * duty / (stage.parts.inductance * hz)
    edge_s = table.edge_ns * 1e-9 * 100 / slew
    fixed_watts = (vout + DIODE_VOLTS) * amps + LX_FARADS * vout**2 * hz / 2
    # The losses depend on the input current, which depends on the losses.
    mean, before = fixed_watts / vin, 0.0
    while mean - before > 1e-7:
        if mean > ripple / 2:
            peak, square = mean + ripple / 2, mean**2 + ripple**2 / 12
        else:  # the inductor's current stops in each cycle
            peak = math.sqrt(2 * mean * ripple)
            square = 2 * mean * peak / 3
        if peak > table.switch_limit_amps:
            return math.inf
        lost = square * (stage.dcr + duty * switch_ohms) + vout * max(mean, peak / 2) * edge_s * hz
        mean, before = (fixed_watts + lost) / vin, mean
    return mean
