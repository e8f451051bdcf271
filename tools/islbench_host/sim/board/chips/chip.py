"""What every chip has: an enable pin, a start-up time, and limits on its PWM input."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from islbench_host.sim.board.chips.registers import Layout, Registers
from islbench_host.sim.board.power.ratings import Ratings
from islbench_host.sim.board.power.stage import Demand, PowerStage
from islbench_host.sim.board.rules import Rules, above, below, frequency_range
from islbench_host.sim.board.timing import MS, Wave
from islbench_host.sim.board.wires import Wires

SHORTEST_PULSE_NS = 350
UNPOWERED_VOLTS = 1.0


class Chip(ABC):
    RATINGS: ClassVar[Ratings]
    INPUT_HZ: ClassVar[tuple[float, float]]
    NEEDS_FPWM: ClassVar[bool] = False

    WIRES: ClassVar[tuple[str, ...]]  # those that reach its inputs
    ENABLE_WIRE: ClassVar[str] = "EN"
    OFF_NS: ClassVar[float] = 0  # low for this long, the chip is surely shut down
    MAY_BE_OFF_NS: ClassVar[float | None] = None  # and from here on it may be
    ENABLE_PULSE_NS: ClassVar[float] = 0
    START_NS: ClassVar[float] = 0  # from enable until everything works

    ADDRESS: ClassVar[int | None] = None
    BUS_HZ: ClassVar[tuple[float, float]] = (0, 400_000)
    BUS_READY_NS: ClassVar[float] = 0

    def __init__(self, stage: PowerStage, wires: Wires, rules: Rules) -> None:
        self.stage, self.wires, self.rules = stage, wires, rules
        self.parts, self.quirks, self.alarm = stage.parts, stage.quirks, stage.alarm
        self.registers = self.make_registers()
        self.awake = False
        self.awake_ns = 0
        self.demand = Demand()
        self._supply_failed = False
        self._fed_ns: int | None = None
        self._recovering = False  # woken by VIN, at a time that the Pico cannot know
        self._first_pulse = False
        self._enable = self.wires.waves[self.ENABLE_WIRE]
        self.reset()

    # What each chip fills in.

    @abstractmethod
    def decide(self) -> Demand:
        """What the pins and registers of a chip that is awake ask for."""

    @property
    @abstractmethod
    def short_threshold(self) -> float | None: ...

    def make_registers(self) -> Registers:
        return Registers(Layout(), self.stage, self.rules)

    @property
    def boost_hz(self) -> float:
        return self.parts.fsw

    @property
    def slew(self) -> int | None:
        return None

    @property
    def flag_wire(self) -> str | None:
        """The wire that /FLAG is on, if the chip has that pin now."""
        return None

    @property
    def listening(self) -> bool:
        return self.awake and not self._paused

    @property
    def off_ns(self) -> float:
        if self.MAY_BE_OFF_NS and self.quirks.early_time_out:
            return self.MAY_BE_OFF_NS
        return self.OFF_NS * (1.1 if self.quirks.late_time_out else self.stage.sample.time_out)

    @property
    def input_steps(self) -> int:
        """How finely the duty at the input is measured."""
        return 255

    @property
    def duty_steps(self) -> int:
        """How finely it is played again."""
        return self.input_steps

    @property
    def in_enable_pulse(self) -> bool:
        """Whether the light is the unavoidable result of the enable pulse."""
        return False

    def reset(self) -> None:
        self.flagged = False
        self.registers.reset()
        self.stage.reset()

    def write(self, register: int, value: int) -> None:
        was_on = self.registers.switched_on
        self.registers.write(register, value)
        early = self.alarm.now_ns - self.awake_ns < self.START_NS
        if early and self.registers.switched_on and not was_on:
            self.rules.record(f"BL_CTL set within {self.START_NS / 1e6:g} ms of enable")

    def violations(self) -> Iterator[str]:
        """The rules that the present state breaks."""
        yield from self._supply_violations()
        if self.demand.on:
            yield from self.dimming_violations()
            shifted = self.demand.wave.duty and any(self.demand.delays_ns.values())
            if self.parts.parallel and shifted:  # at 0% there is no pulse to shift
                yield "phase shift with paralleled channels"

    def _supply_violations(self) -> Iterator[str]:
        stage, highest = self.stage, self.RATINGS.highest_vin
        if above(stage.vin, highest):
            yield f"VIN of {stage.vin:g} V is over the recommended {highest:g} V"
        unpowered = stage.sample.realistic and stage.plugged and stage.vin < UNPOWERED_VOLTS
        fed = [role for role in self.WIRES if unpowered and self.wires.is_sourcing(role)]
        if not fed:
            self._fed_ns = None
        elif self._fed_ns is None:
            self._fed_ns = self.alarm.now_ns
        if self._fed_ns is not None and self.alarm.passed(self._fed_ns + 1 * MS):
            yield f"the Pico feeds the unpowered chip through {', '.join(fed)}"

    def dimming_violations(self) -> Iterator[str]:
        pulses, mode = self.input, self.demand.mode
        if pulses.pulsing and mode in ("PWM", "DPST", "DC", "DIR"):
            yield from frequency_range("PWM input", pulses.hz, *self.INPUT_HZ)
            if mode == "DIR" and below(pulses.high_ns, SHORTEST_PULSE_NS):
                yield f"pulse of {pulses.high_ns:.0f} ns is under {SHORTEST_PULSE_NS} ns"
            if mode != "DIR" and below(pulses.duty, 1 / (steps := self.input_steps)):
                yield f"input duty of {pulses.duty:.4%} is under the 1/{steps} that is measured"

    # What they share.

    @property
    def input(self) -> Wave:
        return self.wires.waves["PWM"]

    @property
    def measured_duty(self) -> float:
        duty, steps = self.input.duty, self.duty_steps
        return round(duty * steps) / steps if self.quirks.input_duty_quantised else duty

    @property
    def has_fault(self) -> bool:
        stage = self.stage
        return self.awake and (bool(stage.faulted) or stage.overheated or stage.overcurrent)

    @property
    def cuts_off_vin(self) -> bool:
        """The ideal board's VOUT rests at VIN, as if it had no fault switch."""
        return self.stage.sample.realistic and self.stage.fault_switch and not self.awake

    @property
    def _paused(self) -> bool:
        return self.quirks.enable_low_acts_at_once and not self._enable.duty

    def generated(self, duty: float) -> Wave:
        """The wave of the chip's own PWM generator, which stands still without an FPWM part."""
        return Wave(duty, 1e9 / self.parts.fpwm, self.awake_ns) if self.parts.fpwm else Wave()

    def update(self) -> None:
        self.follow_enable()
        self.demand = self.decide() if self.awake else Demand()
        if self._paused:
            self.demand = replace(self.demand, level=0.0)
        self.stage.update(self.demand, self.short_threshold, self.awake_ns if self.awake else None)
        self.flagged |= self.has_fault
        self.registers.refresh(self.demand)
        self.rules.review(self.violations())

    def acknowledges(self, address: int, hz: float) -> bool:
        if address != self.ADDRESS or not self.listening:
            return False
        awake_for_ns = self.alarm.now_ns - self.awake_ns
        if self._recovering and awake_for_ns < self.START_NS:
            return False
        if awake_for_ns < self.BUS_READY_NS:
            self.rules.record(f"addressed within {self.BUS_READY_NS / 1e6:g} ms of enable")
            return False
        for text in frequency_range("bus clock", hz, *self.BUS_HZ):
            self.rules.record(text)
        return True

    def shut_down(self) -> None:
        if self.awake:
            self.awake = self._first_pulse = False
            self.reset()

    def may_wake(self) -> bool:
        return True

    def follow_enable(self) -> None:
        before, pin = self._enable, self.wires.waves[self.ENABLE_WIRE]
        self._enable = pin
        now_ns = self.alarm.now_ns
        supply_was_off, self._supply_failed = self._supply_failed, not self.stage.check_supply()
        if self._supply_failed:
            self.shut_down()
            return
        if self.awake and self.MAY_BE_OFF_NS and pin.duty and not before.duty:
            low_ns = now_ns - before.origin_ns
            if low_ns >= self.MAY_BE_OFF_NS:
                self.rules.record(f"enable low for {low_ns / 1e6:.1f} ms may or may not reset")
                self.shut_down()
        timed_out = self.alarm.held_low(pin, self.off_ns)
        if not self.awake and pin.duty and not timed_out and self.may_wake():
            self.awake, self.awake_ns = True, now_ns
            self._recovering, self._first_pulse = supply_was_off, not supply_was_off
        if self._first_pulse and pin.duty < 1:
            self._first_pulse = False
            pulse_ns = now_ns - self.awake_ns + pin.high_ns
            if below(pulse_ns, self.ENABLE_PULSE_NS):
                self.rules.record(
                    f"enable pulse of {pulse_ns / 1e6:.3f} ms"
                    f" is under {self.ENABLE_PULSE_NS / 1e6:g} ms"
                )
        if timed_out:
            self.shut_down()
