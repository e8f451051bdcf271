"""The PWM block (4.5), edge-aligned. A slice runs free, or counts what is on its B pin.

The counter is worked out from the time, so a running slice costs nothing unless its edges are
watched.
"""

from collections.abc import Callable
from functools import partial

from rp2040py import RP2040, BasePeripheral

from islbench_host.sim.emulated.rp2040.machine import CYCLE_NS
from islbench_host.sim.signals import Drive, Pulses, Signal

CSR, DIV, CTR, CC, TOP = range(0, 0x14, 4)
SLICE_SIZE = 0x14
EN = 0xA0
INTR = 0xA4
CSR_EN = 1
CSR_A_INV = 4
FREE, WHILE_HIGH, RISES, FALLS = range(4)  # DIVMODE, in bits 4 and 5 of CSR
#: Writes to a slice that are closer together than this are one update.
UPDATE_NS = 250_000
_GPIOS = [[gpio for gpio in range(30) if gpio // 2 % 8 == index] for index in range(8)]


class Slice:
    """One counter with its outputs A (0) and B (1).

    `level` is the truth at this instant. `signals` is what the boards are told: it changes
    once an update is over and a wrap has latched it, so a mixture of old and new never shows.
    """

    def __init__(self, mcu: RP2040, on_change: Callable[[], None]) -> None:
        self.watched = self._input = False
        self._cycle_ns: float = CYCLE_NS
        self._clock = mcu.clock
        self._on_change = on_change
        self._alarm = mcu.clock.create_alarm(self._changed)
        self.reset()

    def reset(self) -> None:
        self._alarm.cancel()
        self._registers = {CSR: 0, DIV: 16, CC: 0, TOP: 0xFFFF}
        self._top, self._compare = 0xFFFF, 0  # as latched
        self._count = 0.0  # with the divider's progress as its fraction
        self._counted_ns = self._clock.nanos
        self._frozen = [False, False]
        self._unsettled = False  # `signals` is behind the registers
        self._latched = True  # a wrap has come since the last write
        self._updating_until_ns = 0.0
        self.wrapped = False
        self.signals: list[Signal] = [Drive.LOW, Drive.LOW]

    @property
    def running(self) -> bool:
        return bool(self._registers[CSR] & CSR_EN)

    @property
    def mode(self) -> int:
        """In any mode but FREE, the B pin is an input (4.5.2.5)."""
        return self._registers[CSR] >> 4

    def set_input(self, level: bool) -> None:
        self.catch_up()
        if self.running and level != self._input and self.mode == (RISES if level else FALLS):
            self._count = (self._count + self._cycle_ns / self._count_ns) % (self._top + 1)
        self._input = level

    def level(self, output: int) -> bool:
        if not self.running:
            return self._frozen[output]
        self.catch_up()
        return (self._count < self._threshold(output)) != self._inverted(output)

    def read(self, register: int) -> int:
        self.catch_up()
        return int(self._count) if register == CTR else self._registers[register]

    def write(self, register: int, value: int) -> None:
        self._frozen = [self.level(0), self.level(1)]
        self.catch_up()
        if register == CTR:
            self._count = value & 0xFFFF
        else:
            mask = {CSR: 0x3F, DIV: 0xFFF, CC: 0xFFFFFFFF, TOP: 0xFFFF}[register]
            if not self.running:
                self._latch()
            self._registers[register] = value & mask
        if register == CSR:
            self._settle()
        elif self.running and register != CTR:
            self._begin_update()
        self._changed()

    def end_update(self) -> None:
        """The program has gone on to something else, so no more writes are to be waited for."""
        if self._updating_until_ns > self._clock.nanos:
            self._updating_until_ns = 0
            self._changed()

    def set_clock(self, hz: int) -> None:
        self.catch_up()
        self._cycle_ns = 1e9 / hz
        if self.running:  # the SDK passes through other clocks, for microseconds each
            self._begin_update()
            self._changed()

    def watch(self) -> None:
        self.watched = True
        self._changed()

    def catch_up(self) -> None:
        now_ns = self._clock.nanos
        if self.running and (self.mode == FREE or (self.mode == WHILE_HIGH and self._input)):
            to_wrap = self._counts_to_wrap()
            counts = (now_ns - self._counted_ns) / self._count_ns + 1e-7  # against rounding
            if counts < to_wrap:
                self._count = (self._count + counts) % 0x10000
            else:
                self._latch()
                self._count = (counts - to_wrap) % (self._top + 1)
                self.wrapped = self._latched = True
            if self._cycle_ns == CYCLE_NS:
                # Times and counts are multiples of 1/2 ns, so this drops all rounding error.
                self._count = round(self._count * self._count_ns * 2) / (self._count_ns * 2)
        self._counted_ns = now_ns

    @property
    def _count_ns(self) -> float:
        whole, sixteenths = divmod(self._registers[DIV], 16)
        return ((whole or 256) + sixteenths / 16) * self._cycle_ns

    def _counts_to_wrap(self) -> float:
        # A counter that is already past TOP runs on through 0xFFFF.
        return (self._top + 1 - self._count) % 0x10000 or 0x10000

    def _threshold(self, output: int) -> int:
        return self._compare >> 16 * output & 0xFFFF

    def _inverted(self, output: int) -> bool:
        return bool(self._registers[CSR] & CSR_A_INV << output)

    def _begin_update(self) -> None:
        self._unsettled, self._latched = True, False
        self._updating_until_ns = self._clock.nanos + UPDATE_NS

    def _latch(self) -> None:
        self._top, self._compare = self._registers[TOP], self._registers[CC]

    def _settle(self) -> None:
        self._unsettled = (self._top, self._compare) != (self._registers[TOP], self._registers[CC])
        period = self._top + 1
        for output in (0, 1):
            high = min(self._threshold(output), period)
            if not self.running:
                high = period * self._frozen[output]
            elif self._inverted(output):
                high = period - high
            if 0 < high < period:
                self.signals[output] = Pulses(period * self._count_ns, high * self._count_ns)
            else:
                self.signals[output] = Drive.HIGH if high else Drive.LOW

    def _changed(self) -> None:
        self.catch_up()
        update_left_ns = self._updating_until_ns - self._clock.nanos
        if self._unsettled and self._latched and update_left_ns <= 0:
            self._settle()
        self._alarm.cancel()
        if self.running and self.mode == FREE and (self._unsettled or self.watched):
            counts = [self._counts_to_wrap()]
            if self.watched:
                counts += [self._threshold(output) - self._count for output in (0, 1)]
            waits_ns = [update_left_ns] + [count * self._count_ns for count in counts]
            wait_ns = min(ns for ns in waits_ns if ns > 0)
            self._alarm.schedule(max(0.5, round(wait_ns * 2) / 2))
        self._on_change()


class Pwm(BasePeripheral):
    def __init__(self, mcu: RP2040, on_change: Callable[[int], None]) -> None:
        """`on_change` is given each GPIO whose level or signal may have changed."""
        super().__init__(mcu, "PWM")

        def notify(index: int) -> None:
            for gpio in _GPIOS[index]:
                on_change(gpio)

        self.slices = [Slice(mcu, partial(notify, index)) for index in range(8)]

    def slice_of(self, gpio: int) -> Slice:
        return self.slices[gpio // 2 % 8]

    def set_clock(self, hz: int) -> None:
        for slice_ in self.slices:
            slice_.set_clock(hz)

    def end_updates(self) -> None:
        for slice_ in self.slices:
            slice_.end_update()

    @property
    def gpio_direction(self) -> int:
        """rp2040py's pins read this and `gpio_value`."""
        inputs = sum(2 << 2 * n for n, slice_ in enumerate(self.slices) if slice_.mode != FREE)
        return (0xFFFF - inputs) * 0x10001

    @property
    def gpio_value(self) -> int:
        return sum(self.slice_of(gpio).level(gpio % 2) << gpio for gpio in range(16)) * 0x10001

    def gpio_on_input(self, index: int) -> None:
        """rp2040py reports here each edge on a pin whose function is PWM."""
        if index % 2:
            self.slice_of(index).set_input(self.rp2040.gpio[index].input_value)

    def reset(self) -> None:
        for slice_ in self.slices:
            slice_.reset()

    def read_uint32(self, offset: int) -> int:
        if offset < EN:
            return self.slices[offset // SLICE_SIZE].read(offset % SLICE_SIZE)
        bits = 0
        for index, slice_ in enumerate(self.slices):
            slice_.catch_up()
            bits |= (offset == EN and slice_.running or offset == INTR and slice_.wrapped) << index
        return bits

    def write_uint32(self, offset: int, value: int) -> None:
        if offset < EN:
            self.slices[offset // SLICE_SIZE].write(offset % SLICE_SIZE, value)
        for index, slice_ in enumerate(self.slices):
            if offset == EN:
                slice_.write(CSR, slice_.read(CSR) & ~CSR_EN | value >> index & 1)
            elif offset == INTR and self.raw_write_value >> index & 1:
                slice_.catch_up()
                slice_.wrapped = False
