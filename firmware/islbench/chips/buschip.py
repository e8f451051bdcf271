"""A chip with registers. Under pin control it behaves as any other."""

from islbench.bus import SLOW_HZ, Bus
from islbench.chips.chip import Chip
from islbench.errors import CONFLICT, HARDWARE, OUT_OF_RANGE, BenchError
from islbench.faults import RESET

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.ports import Callback, Settings
    from islbench.wiring import Lines

# These two are the same on all four chips.
BRIGHTNESS = 0x00
CONTROL = 0x01
BL_CTL = 0x01


class BusChip(Chip):
    bus_hz = 400_000
    control_bits = 0x07  # the others are reserved, and may read as 0
    signature: "tuple[tuple[int, int, int], ...]" = ()  # (register, mask, value) after a reset

    _bus: Bus
    _applied: "Plan | None" = None  # the plan that is wholly in the chip, and lit
    _control_set = False  # the control register is surely not 0

    def attach(self, lines: "Lines", on_flag: "tuple[Callback, Callback]") -> None:
        super().attach(lines, on_flag)
        # Bound once, as a search up the classes takes longer than a transfer.
        self._poll, self._dim = self._poll_bus, self._write_brightness

    def apply(self, plan: "Plan", lit: bool) -> None:
        if not plan.by_bus:
            super().apply(plan, lit)
            return
        self.wake(plan)
        lit = lit and not self._blank(plan, plan.code)
        before, self._applied = self._applied, None
        if not (lit and before and self._adjust(before, plan)):
            self._switch(plan, lit)
        self._applied = plan if lit else None

    def _switch(self, plan: "Plan", lit: bool) -> None:
        # Brightness resets to full scale and takes a write only in a mode that uses it. So the
        # mode goes first with the light off, then all the rest, and BL_CTL last.
        self._write_control(plan.control)
        self._send_input(plan)
        self._write_brightness(plan, plan.code, True)
        for register, value in plan.registers:
            self._write(register, value)
        self.select(plan.mask)
        if lit:
            self._sleep_us(self._settle_us(plan))
            self._write_control(plan.control | BL_CTL)

    def _adjust(self, old: "Plan", new: "Plan") -> bool:
        """Change one thing under a lit panel. Two at once could pass through a brighter state."""
        if old.mode != new.mode or old.control != new.control:
            return False
        stale = [pair for pair in new.registers if pair not in old.registers]
        dimmed, masked = old.code != new.code, old.mask != new.mask
        factored = new.mode == "DPST" and old.factor != new.factor
        if len(stale) + dimmed + masked + factored > 1:
            return False
        for register, value in stale:
            self._write(register, value)
        if dimmed:
            self._write_brightness(new, new.code, False)
        if masked:
            self.select(new.mask)
        self._send_input(new)
        return True

    def dim(self, plan: "Plan", code: int) -> bool:
        if not plan.by_bus:
            return super().dim(plan, code)
        if self._applied is not plan or (not code and self._blank(plan, code)):
            return False
        if plan.by_input:
            plan.signal.send(self._input, code)
        else:
            self._dim(plan, code, False)
        return True

    def poll(self) -> int:
        return self._poll() if self.on_bus else super().poll()

    def alarmed(self) -> bool:
        return not self.on_bus and super().alarmed()

    def shut_down(self) -> None:
        # Some chips stay lit for 30 ms after EN falls, so ask first.
        try:
            if self.on_bus:
                self._bus.write(CONTROL, 0)
        except OSError:
            pass
        finally:
            self._control_set = False
            self._applied = None
            super().shut_down()

    def recover(self) -> None:
        # A chip that has just reset needs time to answer. Meanwhile a low SCL would put an
        # ISL97694A under pin control, at full brightness.
        self._sleep_us(self.start_us)
        self._bus.recover()

    def read(self, register: int) -> int:
        if not (self.on_bus and register in self.registers):
            raise self._unreachable()
        return self._bus.read(register)

    def interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        if not (self.on_bus and register in self.registers):
            raise self._unreachable()
        return self._interpret(plan, register, value)

    def check_raw(self, plan: "Plan", register: int, value: int) -> None:
        if register == CONTROL and value & BL_CTL and self._blank(plan, plan.code):
            raise BenchError(CONFLICT, "at 0% the input is held high: set a brightness first")

    def write_raw(self, register: int, value: int) -> None:
        if register == CONTROL:
            self._write_control(value)
        else:
            self._bus.write(register, value)

    def verify(self, plan: "Plan") -> None:
        if self.on_bus and self._bus.read(CONTROL) & BL_CTL != (self._applied is not None):
            raise BenchError(HARDWARE, "the control register does not hold its value")

    def _prepare(self, plan: "Plan") -> None:
        if plan.by_bus:
            # SEL1 is high whichever chip was named: an ISL97673 taken for another stays dark.
            self._lines.sel.high()
            self._bus = Bus(self._lines, self.address, SLOW_HZ)
        else:
            super()._prepare(plan)

    def _start(self, plan: "Plan") -> None:
        super()._start(plan)
        if not plan.by_bus:
            return
        for register, mask, value in self.signature:
            found = self._bus.read(register)
            if found & mask != value:
                self.shut_down()
                raise BenchError(
                    HARDWARE,
                    "not a freshly reset %s (register %d reads 0x%02X): check the chip's name "
                    "and its EN wire" % (self.name, register, found),
                )
        self._bus = Bus(self._lines, self.address, self.bus_hz)
        self.on_bus = True

    def _poll_bus(self) -> int:
        # Undervoltage flags nothing. Only the control register's return to 0 shows it.
        return RESET if not self._bus.read(CONTROL) and self._control_set else 0

    def _write_control(self, value: int) -> None:
        sets = value & self.control_bits != 0
        self._control_set = self._control_set and sets  # a failed write may have landed
        self._bus.write(CONTROL, value)
        self._control_set = sets

    def _write(self, register: int, value: int) -> None:
        self._bus.write(register, value)

    def _unreachable(self) -> BenchError:
        if not self.on_bus:
            return BenchError(CONFLICT, "registers need control I2C and power on")
        listed = ", ".join(str(register) for register in self.registers)
        return BenchError(OUT_OF_RANGE, "%s has registers %s" % (self.name, listed))

    def _blank(self, plan: "Plan", code: int) -> bool:
        """Whether darkness has to be made with BL_CTL."""
        return False

    def _send_input(self, plan: "Plan") -> None:
        """Put on the PWM wire what this mode needs."""

    def _settle_us(self, plan: "Plan") -> int:
        """How long the chip must see its input before the light may follow it."""
        return 0

    def _write_brightness(self, plan: "Plan", code: int, afresh: bool) -> None:
        raise NotImplementedError

    def _interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        raise NotImplementedError
