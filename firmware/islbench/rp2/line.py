"""One GPIO, with its PWM slice. Registers are from the RP2040 datasheet, section 4.5.3."""

from machine import Pin, mem16, mem32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.ports import Handler

_PWM_BASE = 0x40050000
_PULLS = (0, Pin.PULL_UP, Pin.PULL_DOWN)  # by 0, 1, -1


class Line:
    def __init__(self, gpio: int) -> None:
        self._pin = Pin(gpio)
        self.read = self.write = self._pin.value
        self.toggle = self._pin.toggle
        self._slice = _PWM_BASE + 0x14 * (gpio >> 1 & 7)
        self._odd = gpio & 1
        self._divider = self._period = 0  # 0 while the pin is not the slice's

    def low(self) -> None:
        self._pin.init(Pin.OUT, value=0)
        if self._period:
            mem32[self._slice] = self._period = 0

    def high(self) -> None:
        self._pin.init(Pin.OUT, value=1)
        if self._period:
            mem32[self._slice] = self._period = 0

    def release(self, pull: int) -> None:
        self._pin.init(Pin.IN, _PULLS[pull])
        if self._period:
            mem32[self._slice] = self._period = 0

    def on_fall(self, handler: "Handler | None") -> None:
        self._pin.irq(handler, Pin.IRQ_FALLING, hard=True)

    def pulse(self, divider: int, period: int, high: int) -> None:
        if not self._period:
            # These addresses are too large for small integers, so work them out once.
            csr = self._slice
            self._div, counter, self._top = csr + 4, csr + 8, csr + 16
            self._cc = csr + 12 + 2 * self._odd
            # Hand the pin over at the level that it has, so that the first pulse is a whole one.
            mem32[csr] = 0
            mem32[self._div] = divider
            mem32[self._top] = period - 1
            mem16[self._cc] = period if self.read() else 0
            mem32[counter] = period - 1
            mem32[csr] = 1
            self._pin.init(Pin.ALT, alt=Pin.ALT_PWM)
            mem16[self._cc] = high
            mem32[counter] = period - 1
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
