"""What meters would read on a board: its true currents, VOUT, and what it draws from VIN."""

import math
from dataclasses import dataclass

from islbench_host.sim.board.power.boost import input_amps
from islbench_host.sim.board.power.stage import Demand, PowerStage

LINE_REGULATION = 0.001  # over the whole range of VIN


@dataclass(frozen=True)
class OperatingPoint:
    amps: dict[int, float]  # of each lit channel, averaged over its dimming pulse
    vout: float
    input_amps: float
    own_amps: float  # the part of that which is not the converter's


def settle(stage: PowerStage, demand: Demand, boost_hz: float, slew: int | None) -> OperatingPoint:
    sample, ratings, duty = stage.sample, stage.ratings, demand.wave.duty
    peak = stage.peak * sample.gain * _share_of_pulse(stage, demand)
    if sample.realistic:
        peak *= 1 + LINE_REGULATION * (stage.vin - ratings.parts.vin) / ratings.highest_vin
    amps = {channel: peak * stage.mismatch[channel] for channel in stage.lit}
    total, own = sum(amps.values()), _own_amps(stage, demand)
    if not total or not sample.realistic:
        lossless = total and total * duty * stage.vout / stage.vin
        return OperatingPoint(amps, stage.vout, own + lossless, own)

    # Shifted channels take turns, which spreads their load over the period.
    together = max(duty, 1 / len(amps)) if any(demand.delays_ns.values()) else 1.0

    def at(share: float) -> OperatingPoint:
        vout = stage.vout if share == 1 else stage.vout_for(stage.peak * share)
        load = total * share * together + vout / ratings.electrical.divider_ohms
        drawn = input_amps(stage, vout, load, boost_hz, slew or 100)
        scaled = {channel: each * share for channel, each in amps.items()}
        return OperatingPoint(scaled, vout, own + drawn * duty / together, own)

    if (point := at(1)).input_amps < math.inf:
        return point
    # Out of duty or of switch current, the converter gives the LEDs what it can.
    point, low, high = OperatingPoint(dict.fromkeys(amps, 0.0), stage.vin, own, own), 0.0, 1.0
    while high - low > 1e-4:
        share = (low + high) / 2
        if (tried := at(share)).input_amps < math.inf:
            point, low = tried, share
        else:
            high = share
    return point


def _share_of_pulse(stage: PowerStage, demand: Demand) -> float:
    """A current sink takes time to start, which shows at low duty."""
    wave, sample = demand.wave, stage.sample
    if not wave.pulsing:
        return 1.0
    if demand.mode == "DIR" and wave.high_ns < sample.least_pulse_ns:
        return 0.0
    return max(0.0, 1 - sample.lost_ns / wave.high_ns)


def _own_amps(stage: PowerStage, demand: Demand) -> float:
    """What the board draws besides the converter's load."""
    sample, table = stage.sample, stage.ratings.electrical
    if not stage.vin:
        return 0.0
    if demand.mode is None:
        divider = sample.realistic and not stage.fault_switch
        return stage.leakage + sample.shutdown_amps + divider * stage.vin / table.divider_ohms
    duty = demand.wave.duty if stage.lit else 0.0
    typical = table.idle_amps + duty * (table.active_amps - table.idle_amps)
    return stage.leakage + typical * sample.supply_current
