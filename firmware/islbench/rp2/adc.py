"""Evenly spaced ADC samples. Registers are from the RP2040 datasheet, sections 2.5.7 and 4.9.6.

Reading in a loop would leave a gap at every fault poll, and a gap that keeps step with the
dimming period biases the mean. So the ADC runs free, and three DMA channels take turns:

    sampler   copies samples from the FIFO
    witness   copies the ADC's control register, which shows if other code has moved the selector
    starter   starts the sampler again with the next word of a table, until that word is 0
"""

import time
from array import array

from machine import ADC, mem32
from micropython import const
from rp2 import DMA

from islbench.errors import CONFLICT, HARDWARE, OUT_OF_MEMORY, BenchError
from islbench.loading import allocate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CS, _FCS, _FIFO, _DIV = 0x4004C000, 0x4004C008, 0x4004C00C, 0x4004C010
_CLEAR = const(0x3000)  # added to an address, it clears the bits that are written
_MULTI_CHAN_TRIGGER = 0x50000430
# fmt: off
_EN          = const(0x000001)  # in CS
_TS_EN       = const(0x000002)
_START_MANY  = const(0x000008)
_READY       = const(0x000100)
_SELECTION   = const(0x1F7000)  # RROBIN and AINSEL
_FIFO_EN     = const(0x000001)  # in FCS
_EMPTY       = const(0x000100)
_OVER        = const(0x000800)
_TO_DMA      = const(0x100000D)  # a request for each sample, and bit 15 set in a failed one
_FCS_SETUP   = const(0xF00000F)
_DREQ_ADC    = const(36)
_AL1_CTRL    = const(4)  # among a DMA channel's registers
# fmt: on
_CONVERSION = const(96 * 256)  # in 256ths of the 48 MHz clock, as the divider counts
CLOCKS_A_US = const(48)
CODES = const(4096)
VOLTS_A_CODE = 3.3 / CODES
DISTURBED = "other code used the ADC meanwhile: stop what reads machine.ADC"


class Adc:
    """The ADC on loan. Whatever `start` has done, `release` undoes."""

    holder: "Adc | None" = None
    yields = False  # to any other user of ours, who then releases it

    def __init__(self) -> None:
        self.channels: list[Any] = []
        self._found: tuple[int, int, int] | None = None
        self._control = self._divider = 0

    def claim(self) -> "list[Any]":
        """The sampler, the witness and the starter."""
        if (other := Adc.holder) and (self.yields or not other.yields):
            raise BenchError(CONFLICT, "the ADC is busy with a record or a measurement")
        Adc.holder = self
        if other:
            other.release()
        if mem32[_CS] & _START_MANY or mem32[_FCS] & _FIFO_EN:
            raise BenchError(CONFLICT, "other code has the ADC running, or its FIFO on")
        try:
            for _ in range(3):
                self.channels.append(DMA())
        except OSError:
            raise BenchError(CONFLICT, "the ADC needs three free DMA channels")
        return self.channels

    def witness(self, tags: "Any", source: int = _CS, **form: int) -> None:
        """Say where the witness writes, and in what `form` of a DMA control word."""
        _, witness, starter = self.channels
        control = witness.pack_ctrl(inc_read=0, high_pri=1, chain_to=starter.channel, **form)
        witness.config(read=source, write=tags, count=1, ctrl=control)

    def start(self, gpios: "list[int]", period: int, codes: "Any", run: int) -> None:
        """Convert the inputs in turn, one every `period` 256ths of a clock, in runs of `run`."""
        for gpio in gpios:
            ADC(gpio)  # powers the converter and makes the pin analogue
        self._found = mem32[_CS] & _SELECTION, mem32[_FCS] & _FCS_SETUP, mem32[_DIV]
        # A pace that falls on the last clock of a conversion would be missed.
        self._divider = mem32[_DIV] = period - 256 if period > _CONVERSION else 0
        _drain()
        sampler, witness, _ = self.channels
        control = sampler.pack_ctrl(
            size=1, inc_read=0, high_pri=1, treq_sel=_DREQ_ADC, chain_to=witness.channel
        )
        sampler.config(read=_FIFO, write=codes, count=run, ctrl=control, trigger=True)
        in_turn = sum([1 << gpio - 26 for gpio in gpios]) if gpios[1:] else 0
        self._control = _EN | _START_MANY | in_turn << 16 | gpios[0] - 26 << 12
        mem32[_FCS] = _TO_DMA | _OVER  # last, or a user's conversion might come first
        mem32[_CS] = self._control | mem32[_CS] & _TS_EN

    def is_as_set(self) -> bool:
        """Whether it still runs at our pace, into our channel."""
        running = mem32[_CS] & _START_MANY and mem32[_FCS] & _FCS_SETUP == _TO_DMA
        return bool(Adc.holder is self and running and mem32[_DIV] == self._divider)

    def vouches(self, tag: int) -> bool:
        """Whether a word from the witness shows that the first input is next, as it should be."""
        return tag & (_SELECTION | _START_MANY | _EN) == self._control

    def release(self) -> None:
        try:
            self._release()
        except KeyboardInterrupt:
            self._release()
            raise

    def _release(self) -> None:
        """It is safe to run twice. The converter stays powered, as a read would hang without."""
        if self._found:
            mem32[_CS + _CLEAR] = _START_MANY
        # All are disabled first, as a transfer in flight outlives an abort (erratum RP2040-E13).
        for channel in self.channels:
            channel.registers[_AL1_CTRL] = channel.channel << 11
        while self.channels:
            channel = self.channels.pop()
            channel.active(0)  # which close() leaves out in MicroPython 1.25
            channel.close()
        if self._found:
            selection, fifo, mem32[_DIV] = self._found
            _drain()
            mem32[_FCS] = fifo | _OVER
            mem32[_CS] = selection | mem32[_CS] & (_EN | _TS_EN)
            self._found = None
        if Adc.holder is self:
            Adc.holder = None


def _drain() -> None:
    while mem32[_CS] & (_EN | _READY) == _EN:
        pass
    while not mem32[_FCS] & _EMPTY:
        mem32[_FIFO]


def _buffers(samples: int) -> "tuple[memoryview, bytearray]":
    return memoryview(array("H", range(samples + 1))), bytearray(samples)


def mean_volts(gpio: int, window_us: int, samples: int) -> float:
    """Every sample has its witness. Until a sample lands, its place holds the word to start it."""
    adc = Adc()
    try:
        sampler, witness, starter = adc.claim()
        codes, tags = allocate(_buffers, samples)
        codes[0], codes[samples], filled = 1 << sampler.channel, 0, 1
        while more := min(filled, samples - filled):
            codes[filled : filled + more] = codes[:more]
            filled += more
        control = starter.pack_ctrl(size=1, inc_write=0, high_pri=1)
        starter.config(read=codes[1:], write=_MULTI_CHAN_TRIGGER, count=1, ctrl=control)
        adc.witness(tags, _CS + 1, size=0)  # the byte that holds AINSEL
        end = witness.write + samples
        adc.start([gpio], window_us * CLOCKS_A_US * 256 // samples, codes, 1)
        for _ in range(window_us // 500):
            if witness.write == end:
                break
            time.sleep_ms(1)
        whole = witness.write == end and adc.is_as_set()
        if not whole or {tag >> 4 for tag in set(tags)} != {gpio - 26}:
            raise BenchError(CONFLICT, DISTURBED)
        if max(codes) >= CODES:
            raise BenchError(HARDWARE, "a conversion failed: measure again")
        return sum(codes) * VOLTS_A_CODE / samples
    except MemoryError:
        raise BenchError(OUT_OF_MEMORY, "there is no room for the samples: shorten a list")
    finally:
        adc.release()
