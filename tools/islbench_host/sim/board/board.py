"""The board, with its back door: events and defects that are brought about from outside."""

import math
from dataclasses import replace
from typing import Any

from islbench_host.sim.board.parts import require_positive
from islbench_host.sim.board.power import sample
from islbench_host.sim.board.power.leds import LedString
from islbench_host.sim.board.power.stage import HOT_CELSIUS
from islbench_host.sim.board.readings import Readings
from islbench_host.sim.board.wires import ROLES

FAULT_KINDS = ("OPEN", "SHORT", "THERMAL", "OVERCURRENT", "UNDERVOLTAGE", "BUS")

#: The top of the widest tolerance band of any chip's short-circuit threshold.
_HIGHEST_SHORT_VOLTS = 9.25


class Board(Readings):
    """A chip on its eval board: wires to the Pico at the front, physical events at the back."""

    def make_realistic(self) -> None:
        """Turn an ideal board into the typical one, with any faults that it has been given."""
        if not self._stage.sample.realistic:
            self._stage.sample = sample.realistic(self._stage.ratings, None)
            self._update()

    def open_string(self, channel: int, open: bool = True) -> None:
        self._change_string(channel, open=open)

    def short_leds(self, channel: int, count: int | None = None) -> None:
        """Short `count` more LEDs; by default enough to pass the highest threshold."""
        string = self._string(channel)
        if count is None:
            count = min(math.ceil(_HIGHEST_SHORT_VOLTS / string.vf), string.working)
        self._change_string(channel, shorted=string.shorted + self._some_of(string, count))

    def bypass_led(self, channel: int, count: int = 1) -> None:
        """Open `count` more LEDs that each have a Zener diode across them."""
        string = self._string(channel)
        self._change_string(channel, bypassed=string.bypassed + self._some_of(string, count))

    def set_forward_voltage(self, channel: int, volts: float) -> None:
        """Set the forward voltage of a whole string, as it is with every LED working."""
        string = self._string(channel)
        self._change_string(channel, vf=require_positive("a forward voltage", volts) / string.leds)

    def scale_current(self, channel: int, factor: float) -> None:
        """Give a channel this many times the current of the chip's nominal channel."""
        self._string(channel)
        self._stage.mismatch[channel] = require_positive("a factor", factor)
        self._update()

    def set_rset(self, ohms: float) -> None:
        self._stage.full_scale = self._stage.ratings.gain / require_positive("rset", ohms)
        self._update()

    def set_dcr(self, ohms: float) -> None:
        """Change the resistance of the inductor."""
        if not self._stage.sample.realistic:
            raise ValueError("the ideal board has no losses: give it a seed, or realistic=True")
        self._stage.dcr = require_positive("dcr", ohms)
        self._update()

    def add_leakage(self, amps: float) -> None:
        """Draw this much more from VIN, also in shutdown."""
        self._stage.leakage += require_positive("a leakage", amps)
        self._update()

    def set_temperature(self, celsius: float) -> None:
        self._stage.celsius = celsius
        self._update()

    def short_output(self) -> None:
        self._stage.output_shorted = True
        self._update()

    def set_vin(self, volts: float) -> None:
        if not 0 <= volts < math.inf:
            raise ValueError("VIN must be 0 or more")
        self._stage.supply = volts
        self._update()

    def undervoltage(self) -> None:
        """A dip in VIN that takes no time."""
        vin = self.vin
        self.set_vin(0.0)
        self.set_vin(vin)

    def fail_bus(self, kind: str = "NAK", after: int = 0, count: int | None = None) -> None:
        """After `after` more starts, fail `count` of them, or with None all until `repair`.

        For SDA_STUCK, `count` is the number of SCL pulses that free the bus.
        """
        self._bus.fail(kind, after, count)
        self._update()

    def ignore_writes(self, register: int, while_off: bool = False) -> None:
        """Acknowledge writes to a register and drop them, or only those made while BL_CTL is 0."""
        self._bus.ignored[self._register(register)] = while_off

    def lose_at_switch_on(self, register: int) -> None:
        """Put a register back to its reset value each time that BL_CTL is set."""
        self._bus.lost.add(self._register(register))

    def ground(self, role: str) -> None:
        """Short a wire to ground, whatever the Pico drives."""
        if role not in ROLES:
            raise ValueError(f"unknown wire {role!r}; choose from {', '.join(ROLES)}")
        self._grounded.add(role)
        self._update()

    def unplug(self) -> None:
        self._stage.plugged = False
        self._update()

    def repair(self) -> None:
        """Remove every injected cause. What the chip has latched stays."""
        self._stage.repair()
        self._grounded.clear()
        self._bus.repair()
        self._update()

    def inject(self, kind: str, channel: int | None = None) -> None:
        """Inject one of `FAULT_KINDS`. OPEN and SHORT take a channel."""
        kind = kind.upper()
        if kind not in FAULT_KINDS:
            raise ValueError(f"unknown fault {kind!r}; choose from {', '.join(FAULT_KINDS)}")
        if kind in ("OPEN", "SHORT"):
            if channel is None:
                raise ValueError(f"{kind} needs a channel")
            (self.open_string if kind == "OPEN" else self.short_leds)(channel)
        elif channel is not None:
            raise ValueError(f"{kind} takes no channel")
        elif kind == "THERMAL":
            self.set_temperature(HOT_CELSIUS + 10)
        elif kind == "OVERCURRENT":
            self.short_output()
        elif kind == "UNDERVOLTAGE":
            self.undervoltage()
        else:
            self.fail_bus()

    def _string(self, channel: int) -> LedString:
        if channel not in self._stage.strings:
            fitted = ", ".join(map(str, self.strings)) or "none"
            raise ValueError(f"no string on channel {channel}; this {self.chip} has {fitted}")
        return self._stage.strings[channel]

    def _change_string(self, channel: int, **changes: Any) -> None:
        # In a copy, because the senses remember the strings as they were.
        changed = replace(self._string(channel), **changes)
        self._stage.strings = self._stage.strings | {channel: changed}
        self._update()

    def _register(self, register: int) -> int:
        if register not in self.registers:
            raise ValueError(f"the {self.chip} has no register 0x{register:02X}")
        return register

    @staticmethod
    def _some_of(string: LedString, count: int) -> int:
        if not 0 <= count <= string.working:
            raise ValueError(f"the string has {string.working} working LEDs, not {count}")
        return count
