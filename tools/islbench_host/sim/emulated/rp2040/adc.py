"""The ADC (4.9), with its inputs taken from the board.

rp2040py's has no round robin, takes no notice of TS_EN, and keeps a stale DMA request.
"""

from collections import deque
from collections.abc import Callable

from rp2040py import RP2040, BasePeripheral
from rp2040py.irq import IRQ
from rp2040py.peripherals import adc
from rp2040py.peripherals.dma import DREQChannel

REFERENCE_VOLTS = 3.3
CLOCK_NS = 1000 / 48
CONVERSION_CLOCKS = 96
FIFO_DEPTH = 4
INPUTS = 5
TEMPERATURE = 4
_RUNNING = adc.CS_EN | adc.CS_START_MANY


class Adc(BasePeripheral):
    def __init__(self, mcu: RP2040, volts: Callable[[int], float]) -> None:
        """`volts` gives the voltage on an ADC channel now."""
        super().__init__(mcu, "ADC")
        #: How many of the next conversions fail.
        self.failures = 0
        self._volts = volts
        self._end = mcu.clock.create_alarm(self._finish)
        self._pace = mcu.clock.create_alarm(self._convert)
        self._fifo: deque[int] = deque()
        self.reset()

    def reset(self) -> None:
        self._cs = self._fcs = self._div = self._result = self._inte = self._intf = 0
        self._held: int | None = None  # the code that a conversion is working on
        self._started_ns = 0.0
        self._end.cancel()
        self._pace.cancel()
        self._fifo.clear()
        self._signal()

    def read_uint32(self, offset: int) -> int:
        level = len(self._fifo)
        if offset == adc.CS:
            return self._cs | adc.CS_READY * self._is_ready()
        if offset == adc.FCS:
            ends = adc.FCS_FULL * (level == FIFO_DEPTH) | adc.FCS_EMPTY * (level == 0)
            return self._fcs | level << adc.FCS_LEVEL_SHIFT | ends
        if offset == adc.FIFO_REG:
            if not level:
                self._fcs |= adc.FCS_UNDER
                return 0
            code = self._fifo.popleft()
            self._signal()
            return code
        return {
            adc.RESULT: self._result,
            adc.DIV: self._div,
            adc.INTR: int(self._is_filled()),
            adc.INTE: self._inte,
            adc.INTF: self._intf,
            adc.INTS: self._is_filled() & self._inte | self._intf,
        }.get(offset, 0)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == adc.CS:
            self._control(value)
        elif offset == adc.FCS:
            sticky = self._fcs & (adc.FCS_OVER | adc.FCS_UNDER) & ~self.raw_write_value
            self._fcs = sticky | value & adc.FCS_WRITE_MASK
        elif offset == adc.DIV:
            self._div = value & 0xFFFFFF
        elif offset == adc.INTE:
            self._inte = value & 1
        elif offset == adc.INTF:
            self._intf = value & 1
        self._signal()
        self._interrupt()

    def _control(self, value: int) -> None:
        was_running = self._cs & _RUNNING == _RUNNING
        errors = self._cs & (adc.CS_ERR | adc.CS_ERR_STICKY & ~self.raw_write_value)
        self._cs = errors | value & adc.CS_WRITE_MASK & ~adc.CS_START_ONE
        running = value & _RUNNING == _RUNNING
        if not running:
            self._pace.cancel()
        once = value & adc.CS_START_ONE and not running
        if value & adc.CS_EN and self._held is None and (once or (running and not was_running)):
            self._convert()

    def _is_ready(self) -> bool:
        """Between conversions that run back to back, it is ready for one clock."""
        if self._held is None:
            return bool(self._cs & adc.CS_EN)
        running = self._cs & _RUNNING == _RUNNING
        return running and self.rp2040.clock.nanos - self._started_ns < CLOCK_NS and not self._div

    def _is_filled(self) -> bool:
        return len(self._fifo) >= max(1, self._fcs >> adc.FCS_THRESH_SHIFT & adc.FCS_THRES_MASK)

    def _convert(self) -> None:
        channel = self._cs >> adc.CS_AINSEL_SHIFT & adc.CS_AINSEL_MASK
        unbiased = channel == TEMPERATURE and not self._cs & adc.CS_TS_EN
        volts = 0 if unbiased else self._volts(channel)
        self._held = min(max(round(volts / REFERENCE_VOLTS * 4096), 0), 4095)
        self._started_ns = self.rp2040.clock.nanos
        self._end.schedule(CONVERSION_CLOCKS * CLOCK_NS)

    def _finish(self) -> None:
        code, self._held = self._held or 0, None
        self._cs &= ~adc.CS_ERR
        if failed := self.failures > 0:
            self.failures -= 1
            self._cs |= adc.CS_ERR | adc.CS_ERR_STICKY
            code ^= 0xA5A
        self._result = code
        if in_turn := self._cs >> adc.CS_RROBIN_SHIFT & adc.CS_RROBIN_MASK:
            channel = self._cs >> adc.CS_AINSEL_SHIFT & adc.CS_AINSEL_MASK
            following = min(channel + 1, INPUTS) % INPUTS
            while not in_turn >> following & 1:
                following = (following + 1) % INPUTS
            self._cs ^= (channel ^ following) << adc.CS_AINSEL_SHIFT
        if self._fcs & adc.FCS_EN:
            self._push(code, failed)
        if self._cs & _RUNNING != _RUNNING:
            return
        if not self._div:
            self._convert()
            return
        # The divider's pulses that come during a conversion are lost.
        period = 1 + self._div / 256
        clocks = (CONVERSION_CLOCKS // period + 1) * period
        self._pace.schedule((clocks - CONVERSION_CLOCKS) * CLOCK_NS)

    def _push(self, code: int, failed: bool) -> None:
        if len(self._fifo) == FIFO_DEPTH:
            self._fcs |= adc.FCS_OVER
            return
        code >>= 4 if self._fcs & adc.FCS_SHIFT else 0
        self._fifo.append(code | adc.FIFO_ERR * bool(failed and self._fcs & adc.FCS_ERR))
        self._signal()

    def _signal(self) -> None:
        if self._fcs & adc.FCS_DREQ_EN and self._is_filled():
            self.rp2040.dma.set_dreq(DREQChannel.DREQ_ADC)
        else:
            self.rp2040.dma.clear_dreq(DREQChannel.DREQ_ADC)
        if self._inte:
            self._interrupt()

    def _interrupt(self) -> None:
        self.rp2040.set_interrupt(IRQ.ADC_FIFO, bool(self.read_uint32(adc.INTS)))
