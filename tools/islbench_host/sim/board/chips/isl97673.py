"""ISL97673 (FN7633.3): one EN/PWM pin, a DC mode, and three-state pins that choose the mode."""

import math
from collections.abc import Iterator
from dataclasses import replace

from islbench_host.sim.board.chips.isl9767x import (
    DEFAULTS,
    DIRECT_PWM,
    EQUAL_PHASE,
    PWM_TO_DC,
    RATINGS,
    RESERVED,
    PhaseShiftChip,
)
from islbench_host.sim.board.chips.registers import Layout
from islbench_host.sim.board.power.stage import Demand
from islbench_host.sim.board.timing import MS

FIXED_DELAY = 0x01  # as register 0x0A would hold it


class ISL97673(PhaseShiftChip):
    # Its text has neither the 800 µs time-out nor the restart at 100 °C, which leaves the
    # electrical table's 23 °C of hysteresis.
    RATINGS = replace(
        RATINGS,
        parts=replace(RATINGS.parts, rset=20_100),
        warm_open_ns=math.inf,
        restart_celsius=(127.0, 100.0),
    )
    LAYOUT = Layout(DEFAULTS, RESERVED)
    WIRES = ("PWM", "SEL", "SDA", "SCL", "PULLUP")
    ENABLE_WIRE = "PWM"
    ENABLE_PULSE_NS = 4 * MS
    LONGEST_ENABLE_PULSE_NS = 6 * MS

    #: Table 1: (SEL1, SEL2) gives the mode, and the phase as register 0x0A would hold it.
    #: None is a floating pin. The size of the fixed delay is not published.
    PIN_MODES: dict[tuple[bool | None, bool | None], tuple[str, int]] = {
        (None, True): ("PWM", FIXED_DELAY),
        (None, None): ("PWM", EQUAL_PHASE),
        (None, False): ("PWM", 0),
        (False, None): ("DC", 0),
        (False, False): ("DIR", 0),
    }
    BY_BUS = (True, None)
    UNUSED = (False, True)

    def reset(self) -> None:
        super().reset()
        self._pins: tuple[bool | None, bool | None] | None = None  # as last seen while awake
        self._pin_mode: tuple[str, int] | None = None

    @property
    def selected_mode(self) -> str:
        direct = self.overrides & DIRECT_PWM and not self.quirks.dc_wins_over_direct
        return "DC" if self.overrides & PWM_TO_DC and not direct else super().selected_mode

    @property
    def slew(self) -> int:
        return 25 * ((self.config >> 3 & 0x03) + 1)

    @property
    def listening(self) -> bool:
        return super().listening and self._pins == self.BY_BUS

    @property
    def flag_wire(self) -> str | None:
        released = self.quirks.flag_follows_fault and not self.has_fault
        return "SDA" if self._pin_mode and not released else None

    @property
    def in_enable_pulse(self) -> bool:
        return (
            self._pin_mode is not None
            and self._first_pulse
            and not self.alarm.passed(self.awake_ns + self.LONGEST_ENABLE_PULSE_NS + 1)
        )

    def decide(self) -> Demand:
        pins = self._mode_pins()
        if self._pins not in (None, pins):
            self.rules.record("SEL1 or SEL2 changed while the chip was awake")
        self._pins = pins
        if pins != self.UNUSED:
            self._pin_mode = self.PIN_MODES.get(pins)
        if self._pin_mode is None:
            return self.by_registers()
        mode, phase = self._pin_mode
        if phase == FIXED_DELAY and self.quirks.long_fixed_delay:
            phase = 32
        on = self.quirks.lit_in_enable_pulse or self.alarm.passed(self.awake_ns + self.START_NS)
        return self.by_pins(mode, on, phase)

    def violations(self) -> Iterator[str]:
        yield from super().violations()
        if self._mode_pins() == self.UNUSED:
            yield "SEL1 low with SEL2 high is not a mode"

    def _mode_pins(self) -> tuple[bool | None, bool | None]:
        sel1 = self.wires.state("SEL")
        return self.BY_BUS if sel1 else (sel1, self.wires.state("SCL"))
