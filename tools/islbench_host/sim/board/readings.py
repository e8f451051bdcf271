"""What can be seen and measured on a board, with no effect on it."""

from islbench_host.sim.board.circuit import Circuit
from islbench_host.sim.board.senses import SENSE_SCALE, THIRD_INPUTS
from islbench_host.sim.board.timing import Wave
from islbench_host.sim.signals import Signal


class Readings(Circuit):
    @property
    def signals(self) -> dict[str, Signal]:
        return dict(self._wires.signals)

    @property
    def transfers(self) -> int:
        return self._bus.transfers

    @property
    def channels(self) -> list[int]:
        """All of the chip's channels, fitted or not."""
        return list(self._chip.RATINGS.channels)

    @property
    def strings(self) -> list[int]:
        """The channels that have a string fitted."""
        return list(self._stage.strings)

    @property
    def full_scale(self) -> float:
        """The current that RSET sets, in A."""
        return self._stage.full_scale

    @property
    def enabled(self) -> bool:
        return self._chip.awake

    @property
    def mode(self) -> str | None:
        """The mode that is selected, lit or not; None while the chip is shut down."""
        return self._chip.demand.mode

    @property
    def lit_channels(self) -> list[int]:
        return list(self._stage.lit)

    @property
    def duty(self) -> float:
        return self._chip.demand.wave.duty if self._stage.lit else 0.0

    @property
    def peak_current(self) -> float:
        return self._stage.peak

    @property
    def currents(self) -> dict[int, float]:
        """The average current of each channel, in A."""
        return {ch: self.duty * self._point.amps.get(ch, 0.0) for ch in self.channels}

    @property
    def vout(self) -> float:
        return 0.0 if self._chip.cuts_off_vin else self._point.vout

    def pin_volts(self, pin: str) -> float:
        """What a probe reads on OVP, VDC, RSET or a channel's pin such as CH2, while lit."""
        stage = self._stage
        if pin.startswith("CH"):
            amps = self._point.amps.get(channel := int(pin[2:]))
            return self.vout - stage.strings[channel].volts(amps) if amps else 0.0
        volts = stage.ratings.electrical.pin_volts[pin]
        return volts * self.vout / stage.parts.ovp if pin == "OVP" else min(volts, self.vin)

    @property
    def vin(self) -> float:
        return self._stage.supply

    @property
    def input_current(self) -> float:
        """The average current from VIN, in A."""
        return self._point.input_amps

    @property
    def efficiency(self) -> float:
        """VOUT times the LED current, over the power from VIN: 0 to 1."""
        watts = self.vout * sum(self.currents.values())
        return watts and watts / (self.vin * self.input_current)

    @property
    def dimming_hz(self) -> float:
        """0 where the output has no period: in DC mode, and in DIR mode with a steady input."""
        return self._chip.demand.wave.hz

    @property
    def phase_delays(self) -> dict[int, float]:
        """Seconds from the first enabled channel to each enabled channel."""
        return {channel: ns / 1e9 for channel, ns in self._chip.demand.delays_ns.items()}

    @property
    def boost_hz(self) -> float:
        return self._chip.boost_hz

    @property
    def short_threshold(self) -> float | None:
        return self._chip.short_threshold

    @property
    def slew(self) -> int | None:
        """The ISL97673's drive strength in percent; None on the other chips."""
        return self._chip.slew

    @property
    def registers(self) -> dict[int, int]:
        return dict(self._chip.registers.values)

    def channel_wave(self, channel: int) -> Wave:
        """When a channel conducts."""
        return self._chip.demand.channel_wave(channel) if channel in self._stage.lit else Wave()

    @property
    def sense_scale(self) -> dict[str, float]:
        """Units for each volt at each ADC pin, as they are wired."""
        return SENSE_SCALE | {"LIGH": THIRD_INPUTS[self._third_input]}

    def sense(self, role: str, at_ns: float | None = None) -> float:
        """The volts at an ADC pin, now or up to 10 s ago. A later instant assumes no change."""
        return self._senses.volts(role, self.clock.now_ns if at_ns is None else at_ns)

    def settled_sense(self, role: str, at_ns: float) -> float:
        """The same with the present state's transients left out. `at_ns` only picks the phase."""
        return self._senses.settled_volts(role, at_ns)
