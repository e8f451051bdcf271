"""Which strings light, at what VOUT, and the protections that all seven chips share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from islbench_host.sim.board.parts import Parts
from islbench_host.sim.board.power.leds import RATED_AMPS, LedString
from islbench_host.sim.board.power.ratings import Ratings
from islbench_host.sim.board.power.sample import Sample
from islbench_host.sim.board.quirks import Quirks
from islbench_host.sim.board.timing import MS, Alarm, Wave

ROOM_CELSIUS = 25.0
WARM_CELSIUS = 130.0
HOT_CELSIUS = 150.0
#: What a "PWM cycle" lasts when the output has no period: 200 Hz.
STEADY_CYCLE_NS = 5 * MS


@dataclass(frozen=True)
class Demand:
    """What a chip's logic asks of its current sinks."""

    mode: str | None = None
    on: bool = False
    wave: Wave = Wave()
    level: float = 1.0  # peak current as a fraction of full scale
    delays_ns: Mapping[int, float] = field(default_factory=dict)  # one for each enabled channel

    def channel_wave(self, channel: int) -> Wave:
        wave = self.wave
        return Wave(wave.duty, wave.period_ns, wave.origin_ns + self.delays_ns[channel])


class PowerStage:
    """Where VOUT and the currents are heading. Faults are judged on that, after their time-out."""

    def __init__(
        self, ratings: Ratings, sample: Sample, parts: Parts, quirks: Quirks, alarm: Alarm
    ) -> None:
        self.ratings = ratings
        self.sample = sample
        self.fault_switch = parts.fault_switch and ratings.electrical.has_fault_switch
        self.parts = parts
        self.quirks = quirks
        self.alarm = alarm
        self.repair()
        # What comes of it.
        self.powered = True
        self.overheated = False
        self.running = False
        self.vout = parts.vin
        self.peak = 0.0
        self.lit: list[int] = []
        self.reset()

    def repair(self) -> None:
        """Set all that the back door can change to how the board was built."""
        parts, sample = self.parts, self.sample
        self.strings = {
            ch: LedString(parts.leds, parts.vf * sample.forward_voltage[ch]) for ch in parts.strings
        }
        self.dcr = parts.dcr
        self.full_scale = self.ratings.gain / parts.rset
        self.mismatch = dict(sample.mismatch)
        self.supply = parts.vin
        self.leakage = 0.0
        self.celsius = ROOM_CELSIUS
        self.output_shorted = False
        self.plugged = True

    @property
    def vin(self) -> float:
        return self.supply if self.plugged else 0.0

    def reset(self) -> None:
        self.retry()
        self.overcurrent = False
        self._suspects: dict[int, int] = {}
        self._has_run = False
        self._conducted_ns = self._duty = 0.0
        self._updated_ns = self.alarm.now_ns
        if self.ratings.restart_celsius is not None:
            self.overheated = False

    def retry(self) -> None:
        self.faulted: set[int] = set()
        self._trips = 0

    def check_supply(self) -> bool:
        threshold = self.sample.uvlo + (0 if self.powered else self.sample.uvlo_hysteresis)
        self.powered = self.vin >= threshold
        if not self.powered:
            self.overheated = False
        return self.powered

    def update(self, demand: Demand, short_volts: float | None, awake_ns: int | None) -> None:
        """Settle on the state for `demand`, in a chip that has been awake since `awake_ns`."""
        if awake_ns is not None:
            self._check_temperature()
            self._check_output(awake_ns)
        self.running = demand.on and not (
            self.overheated or self.overcurrent or self.output_shorted
        )
        self._has_run |= self.running
        derating = self.ratings.derating[min(self._trips, len(self.ratings.derating) - 1)]
        self.peak = self.full_scale * demand.level * derating if self.running else 0.0
        channels = demand.delays_ns if self.peak and demand.wave.duty else ()
        if self._soft_starting(demand.wave.duty if channels else 0.0):
            self._regulate(channels, short_volts)
            self._suspects = {}
            return
        while expired := self._time_out(self._regulate(channels, short_volts), demand.wave):
            self.faulted.update(expired)

    def vout_for(self, amps: float) -> float:
        """What the lit strings need at this current."""
        highest = max(self.strings[channel].volts(amps) for channel in self.lit)
        return max(highest + self.ratings.headroom, self.vin)

    def _soft_starting(self, duty: float) -> bool:
        """At its slowest, the soft start moves on only while the LEDs conduct."""
        if not self.quirks.slow_soft_start:
            return False
        now_ns = self.alarm.now_ns
        self._conducted_ns += self._duty * (now_ns - self._updated_ns)
        self._duty, self._updated_ns = duty, now_ns
        if not self.running:
            self._conducted_ns = 0.0
        left_ns = round(self.ratings.soft_start_ns - self._conducted_ns)
        return left_ns > 0 and not (duty and self.alarm.passed(now_ns + left_ns / duty))

    def _check_temperature(self) -> None:
        restart = self.ratings.restart_celsius
        if self.celsius >= HOT_CELSIUS and not self.overheated:
            self.overheated = True
            self._trips += 1
        elif restart and self.celsius <= restart[self.quirks.other_restart_temperature]:
            self.overheated = False

    def _check_output(self, awake_ns: int) -> None:
        if self.output_shorted:
            checked = self.alarm.passed(awake_ns + self.ratings.output_check_ns)
            self.overcurrent |= checked or self._has_run
        elif not self.ratings.output_short_latches:
            self.overcurrent = False

    def _regulate(self, channels: Iterable[int], short_volts: float | None) -> dict[int, float]:
        """Set VOUT and `lit`. Returns the channels that look bad, with their time-out when warm."""
        ratings = self.ratings
        amps = self.peak if self.sample.realistic else RATED_AMPS
        needs = {
            channel: self.strings[channel].volts(amps) if channel in self.strings else math.inf
            for channel in channels
            if channel not in self.faulted
        }
        self.lit = [ch for ch, volts in needs.items() if volts + ratings.headroom <= self.parts.ovp]
        if not needs:
            self.vout = 0.0 if self.output_shorted else self.vin
            return {}
        if len(self.lit) < len(needs):
            # Out of regulation, so the high voltage on the good channels is not taken for a short.
            self.vout = self.parts.ovp
            return {ch: ratings.warm_open_ns for ch in needs if ch not in self.lit}
        self.vout = max(self.vout_for(amps), ratings.lowest_vout * self.parts.ovp)
        if short_volts is None:
            return {}
        limit = short_volts * self.sample.short_threshold
        return {ch: ratings.warm_short_ns for ch in needs if self.vout - needs[ch] > limit}

    def _time_out(self, bad: dict[int, float], wave: Wave) -> list[int]:
        """Returns the channels that have looked bad for long enough."""
        self._suspects = {ch: self._suspects.get(ch, self.alarm.now_ns) for ch in bad}
        steady_ns = STEADY_CYCLE_NS * (2 if self.quirks.slow_steady_cycle else 1)
        timeout_ns = self.ratings.timeout_ns or 6 * (wave.period_ns or steady_ns)
        warm = self.celsius >= WARM_CELSIUS
        return [
            channel
            for channel, since_ns in self._suspects.items()
            if self.alarm.passed(since_ns + min(timeout_ns, bad[channel] if warm else math.inf))
        ]
