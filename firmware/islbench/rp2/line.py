"""One GPIO, with its PWM slice. Registers are from the RP2040 datasheet, section 4.5.3."""

from time import ticks_us

from machine import Pin, disable_irq, enable_irq, mem16, mem32

from islbench.rp2.owned import HIGH, INPUT, LOW, OUTPUT, PWM, UNCHECKED, pulses, roles

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import Callback, Handler

_PWM_BASE = 0x40050000
_PULLS = (0, Pin.PULL_UP, Pin.PULL_DOWN)  # by 0, 1, -1
_INPUTS = (INPUT, INPUT + 2, INPUT + 1)
_FUNCTIONS = (Pin.ALT_PWM, Pin.ALT_SIO)  # by `held_low`


class Line:
    """Neither an interrupt nor a jump, and so no stop, comes between `held_low` and its use."""

    def __init__(self, gpio: int) -> None:
        self._gpio, self._pin = gpio, Pin(gpio)
        self.read = self.write = self._pin.value
        self.init = self._pin.init
        self.held_low = False
        self.edge_us: Any = 0
        # These addresses are too large for small integers, and an interrupt cannot work them out.
        self._slice = csr = _PWM_BASE + 0x14 * (gpio >> 1 & 7)
        self._div, self._counter, self._top = csr + 4, csr + 8, csr + 16
        self._cc = csr + 12 + 2 * (gpio & 1)
        self._at = 3 * gpio
        self._divider = self._period = 0  # 0 while the pin is not the slice's

    def low(self) -> None:
        roles[self._gpio] = UNCHECKED
        state = disable_irq()
        self.init(Pin.OUT, value=0)
        self.edge_us = ticks_us()
        enable_irq(state)
        roles[self._gpio] = LOW
        if self._period:
            mem32[self._slice] = self._period = 0

    def high(self) -> None:
        roles[self._gpio] = UNCHECKED
        state = disable_irq()
        self.init(Pin.OUT, value=not self.held_low)
        enable_irq(state)
        roles[self._gpio] = HIGH
        if self._period:
            mem32[self._slice] = self._period = 0

    def release(self, pull: int) -> None:
        roles[self._gpio] = UNCHECKED
        self.init(Pin.IN, _PULLS[pull])
        roles[self._gpio] = _INPUTS[pull]
        if self._period:
            mem32[self._slice] = self._period = 0

    def toggler(self) -> "Callback":
        self.low()
        roles[self._gpio] = OUTPUT
        return self._pin.toggle

    def on_fall(self, handler: "Handler | None") -> None:
        self._pin.irq(handler, Pin.IRQ_FALLING, hard=True)

    def set_high(self, high: int) -> None:
        mem16[self._cc] = pulses[self._at + 2] = high

    def pulse(self, divider: int, period: int, high: int) -> None:
        gpio = self._gpio
        roles[gpio] = UNCHECKED
        self.edge_us = ticks_us()
        if not self._period:
            csr, counter = self._slice, self._counter
            # Hand the pin over at the level that it has, so that the first pulse is a whole one.
            mem32[csr] = 0
            mem32[self._div] = divider
            mem32[self._top] = period - 1
            mem16[self._cc] = period if self.read() else 0
            mem32[counter] = period - 1
            mem32[csr] = 1
            state = disable_irq()
            self.init(Pin.ALT, alt=_FUNCTIONS[self.held_low])
            mem16[self._cc] = high
            mem32[counter] = period - 1
            self.edge_us = ticks_us()
            enable_irq(state)
        elif divider == self._divider and period == self._period:
            mem16[self._cc] = high  # it latches at the wrap, so no pulse is cut short
        else:
            # The slice may wrap between two writes. This order makes that period the dimmer.
            if period < self._period:
                mem16[self._cc] = high
            mem32[self._top] = period - 1
            mem16[self._cc] = high
            mem32[self._div] = divider
        self._divider, self._period = divider, period
        at = self._at
        pulses[at], pulses[at + 1], pulses[at + 2] = divider, period - 1, high
        roles[gpio] = PWM
