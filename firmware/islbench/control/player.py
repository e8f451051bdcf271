"""Steps a fade or a list, as a task of the scheduler."""

import sys
from array import array

from islbench.chips.registers import BRIGHTNESS
from islbench.control.output import AWAKE, SHINING
from islbench.control.scheduler import STEP, SWITCH
from islbench.values import IN_MS
from islbench.wiring.trigger import STEP as AT_STEP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.output import Output
    from islbench.control.scheduler import Scheduler
    from islbench.planning.plan import Plan
    from islbench.planning.sequences import Sequence
if sys.implementation.name == "cpython":
    from islbench.ports import const, micropython, ptr8, ptr32

# Viper is quick only with arrays, so the player's place is one.
_CODE = const(0)  # what the light should be
_MASK = const(1)
_SHOWN_CODE = const(2)  # what it is
_SHOWN_MASK = const(3)
_INDEX = const(4)  # of the next step
_RUNS = const(5)  # that are left, or _ENDLESS
_MS_LEFT = const(6)  # of a long dwell
_READY = const(7)
_LENGTH = const(8)
_WRAPS = const(9)  # three of them

_ENDLESS = const(1 << 29)
_LONGEST_WAIT_MS = const(100_000)
_FAILED = RuntimeError("a step failed")


class Player:
    """A step into or out of darkness may need the chip switched, which is too slow for an
    interrupt. The player is then `held` until the driver has done that, and keeps time meanwhile.
    """

    def __init__(
        self, sequence: "Sequence", output: "Output", plan: "Plan", scheduler: "Scheduler"
    ) -> None:
        self.held = self.done = False
        self.sequence, self.plan, self._output, self._scheduler = sequence, plan, output, scheduler
        lines = output.chip.lines
        self._index, self._hardware = lines.index, lines.hardware
        place = [plan.code, plan.mask] * 2 + [0, sequence.runs or _ENDLESS, 0]
        self._place = array("i", place + [sequence.ready, sequence.length] + sequence.wraps)
        columns = sequence.codes, sequence.masks, sequence.dwells
        self._parts = (self._place,) + columns + (lines.trigger, self._show)
        self._by_input, self._set_high = plan.by_input, output.chip.input.set_high
        self._off_at_zero, self._in_one_byte = plan.off_at_zero(), False
        if plan.by_bus:
            registers, bus = output.chip.registers, output.chip.registers.bus
            self._channels = registers.channels
            self._in_one_byte = plan.mode in ("REG", "DPST") and len(registers.dimming) == 1
            self._transfer = bus, bus.address, bytearray(2), bus.written, lines.hardware.ticks_us
        self._put = self._write  # an interrupt finds an attribute sooner than a method

    def start(self) -> None:
        """Return once the first step has been taken."""
        place = self._place
        if not place[_INDEX]:
            self._output.has_skipped = False
            self._scheduler.start(STEP + self._index, self._step)
        for _ in range(20):
            if place[_RUNS] and not place[_INDEX]:
                self._hardware.sleep_us(100)

    def prepare(self) -> None:
        self.sequence.prepare(self._place[_INDEX])
        self._place[_READY] = self.sequence.ready

    def shown(self, plan: "Plan") -> "Plan":
        return plan.moved(self._place[_SHOWN_CODE], self._place[_SHOWN_MASK])

    def hand_over(self, plan: "Plan") -> "Plan":
        """Hold, and give the plan at the latest step, which the driver is about to put in."""
        self.held = True
        plan = plan.moved(self._place[_CODE], self._place[_MASK])
        self.take_over(plan)
        return plan

    def take_over(self, plan: "Plan") -> None:
        self._place[_SHOWN_CODE], self._place[_SHOWN_MASK] = plan.code, plan.mask

    def resume(self) -> None:
        self.held = self.done
        self._scheduler.start(SWITCH + self._index, self._show)

    def stop(self) -> None:
        self.held = self.done = True
        self._scheduler.stop(STEP + self._index)

    @micropython.viper
    def _step(self) -> int:
        """Go on by one step and show it. Return how long it lasts."""
        places, codes, masks, dwells, trigger, show = self._parts
        place = ptr32(places)
        in_ms = int(IN_MS)
        dwell = int(place[_MS_LEFT]) | in_ms
        if dwell == in_ms:
            index = place[_INDEX]
            code = place[_CODE]
            unshown = (code ^ place[_SHOWN_CODE]) | (place[_MASK] ^ place[_SHOWN_MASK])
            if unshown and not self.sequence.is_fade:
                self._output.has_skipped = True
            dwell = 0
            if index == place[_LENGTH]:
                index = 0
                place[_RUNS] -= 0 if place[_RUNS] == _ENDLESS else 1
            if place[_RUNS]:
                if index < place[_READY]:
                    code = ptr32(codes)[index & place[_WRAPS]]
                place[_MASK] = ptr8(masks)[index & place[_WRAPS + 1]]
                dwell = ptr32(dwells)[index & place[_WRAPS + 2]]
                place[_INDEX] = index + 1
            else:
                code = int(self.sequence.last_code)
            if code != place[_CODE] or (dwell != 0 and not self.sequence.is_fade):
                if not trigger.marks_sync:
                    trigger.toggle_sync()
                if trigger.event:
                    self._hardware.defer_ctrl_c()
                    trigger.fire(self._index, AT_STEP, self._hardware.ticks_us())
            place[_CODE] = code
        if dwell & in_ms:
            ms = dwell - in_ms if dwell - in_ms < _LONGEST_WAIT_MS else _LONGEST_WAIT_MS
            place[_MS_LEFT] = dwell - in_ms - ms
            dwell = 1000 * ms
        show()
        return dwell

    @micropython.viper
    def _show(self) -> int:
        """Bring the chip to the latest step. As a task, it runs once."""
        if self.held:
            return 0
        place, output = ptr32(self._place), self._output
        code = place[_CODE]
        mask = place[_MASK]
        shown = place[_SHOWN_MASK]
        held = False
        try:
            if code == place[_SHOWN_CODE] and mask == shown:
                pass
            elif output.state != SHINING or (code == 0 and bool(self._off_at_zero)):
                held = True
            else:
                if code != place[_SHOWN_CODE]:
                    if shown & mask != shown:  # no channel may show another step's brightness
                        shown &= mask
                        self._put(self._channels, shown)
                    if self._in_one_byte:
                        self._put(BRIGHTNESS, code)
                    elif self._by_input and code >> 16 == place[_SHOWN_CODE] >> 16:
                        self._set_high(code & 0xFFFF)  # as the divider stays the same
                    else:
                        self._hardware.defer_ctrl_c()
                        output.dim(self.plan, code)
                if mask != shown:
                    self._put(self._channels, mask)
                place[_SHOWN_CODE] = code
                place[_SHOWN_MASK] = mask
        except OSError:
            self._hardware.defer_ctrl_c()
            output.chip.registers.bus.close()
            output.state = AWAKE
            held = True
        except Exception:
            self._scheduler.error = _FAILED
            held = True
        if held or not place[_RUNS]:
            self.held = held
            self.done = not self.held
            self._hardware.defer_ctrl_c()
            self._scheduler.request_service()
        return 0

    @micropython.viper
    def _write(self, register: int, value: int) -> object:
        """As `Bus.write` does it, but with nothing that could interrupt."""
        bus, address, pair, written, ticks_us = self._transfer
        ptr8(pair)[0] = register
        ptr8(pair)[1] = value
        ptr8(written)[register] &= value
        if int(bus.writeto(address, pair, True)) != 2:
            raise OSError
        ptr8(written)[register] = value
        bus.written_us = ticks_us()
        return None
