"""A record that DMA takes by itself, in a ring of 32 runs of samples.

The starter goes round a table of the runs' addresses. A trigger writes a 0 into that table,
which ends the record at that run. So nothing has to happen on time but that one write.
"""

import gc
from array import array
from time import ticks_diff, ticks_us

import micropython
from machine import disable_irq, enable_irq, mem32
from micropython import const
from uctypes import addressof

from islbench.errors import CONFLICT, BenchError
from islbench.loading import allocate
from islbench.rp2.adc import CLOCKS_A_US, DISTURBED, VOLTS_A_CODE, Adc
from islbench.rp2.floats import pack, split

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RUNS = const(32)
_TABLE = const(128)  # bytes. The witness has as many, and DMA wraps both on that boundary.
_WRAP = const(7)
_WRITE_ADDR_TRIG = const(11)  # among a DMA channel's registers
# A callback can come between an event and the call that tells of it. The ring has room for that
# delay: _LATEST_US, or _LATEST_SAMPLES if they take less time.
_LATEST_US = const(20_000)
_LATEST_SAMPLES = const(1750)
_AHEAD_US = const(500)  # the 0 goes at least this far ahead of the DMA
_SPARE = const(6000)  # bytes of heap that a record leaves for commands
# MicroPython 1.25 lets DMA run on through a soft reset until boot.py stops it. By then the heap
# has been used again, but only its bottom.
_LOWEST = const(0x20020000)


class Ring:
    def __init__(self, gpios: "list[int]", interval_us: int, offset: int, points: int) -> None:
        inputs = self._inputs = len(gpios)
        self._gpios, self._interval_us = gpios, interval_us
        self._offset, self._end = offset * inputs, (offset + points) * inputs
        self._ahead = _AHEAD_US * inputs // interval_us + 1
        after = max(offset + points, min(_LATEST_US // interval_us, _LATEST_SAMPLES // inputs)) + 3
        self._run = ((max(0, -offset) + after) // (_RUNS - 2) + 1) * inputs
        self._size = self._run * _RUNS
        self._codes = allocate(_buffer, self._size + 3 * _TABLE // 2)
        self._base = addressof(self._codes)
        self._table = self._base + 2 * self._size + _TABLE & -_TABLE
        self._adc = Adc()
        self._sampler: Any = None
        self._starter: Any = None
        self._first = self._last_run = 0  # where the record begins, and the run that it stops at
        self._taken = 0  # how far `fresh` has come
        self.triggered = False

    def start(self, yields: bool = False) -> None:
        adc, table = self._adc, self._table
        adc.yields, self._taken = yields, 0
        sampler, _, starter = adc.claim()
        self._sampler, self._starter = sampler, starter
        for run in range(_RUNS):
            mem32[self._entry(run)] = self._base + 2 * self._run * run
            mem32[self._entry(run) + _TABLE] = 0
        control = starter.pack_ctrl(inc_write=0, ring_size=_WRAP, high_pri=1)
        target = sampler.registers[_WRITE_ADDR_TRIG:]
        starter.config(read=table + 4, write=target, count=1, ctrl=control)
        adc.witness(table + _TABLE, ring_sel=1, ring_size=_WRAP)
        period = self._interval_us * CLOCKS_A_US // self._inputs * 256
        adc.start(self._gpios, period, self._codes, self._run)

    @micropython.native  # a bytecode frame of this size is on the heap, and may bring a collection
    def trigger(self, at_us: int) -> None:
        state = disable_irq()
        try:
            here, late_us = self._sampler.write - self._base >> 1, ticks_diff(ticks_us(), at_us)
            then = here - (2 * late_us * self._inputs // self._interval_us + 1 >> 1)
            then += -then % self._inputs
            end = then + self._end
            if end < here + self._ahead:
                end = here + self._ahead
            self._last_run = end // self._run + 1
            mem32[self._table + 4 * (self._last_run % _RUNS)] = 0
            self._first, self.triggered = then + self._offset, True
        finally:
            enable_irq(state)

    def fresh(self) -> "list[Any]":
        if not self._adc.is_as_set():
            raise BenchError(CONFLICT, DISTURBED)
        here = (self._sampler.write - self._base >> 1) % self._size
        start, end, codes = self._taken, here - here % self._inputs, memoryview(self._codes)
        self._taken = end
        return [codes[start:end]] if start <= end else [codes[start : self._size], codes[:end]]

    def has_ended(self) -> bool:
        ended = self.triggered and self._starter.read == self._entry(self._last_run + 1)
        tags = {mem32[self._table + _TABLE + 4 * run] for run in range(_RUNS)}
        if not (self._adc.is_as_set() and all([self._adc.vouches(tag) for tag in tags if tag])):
            raise BenchError(CONFLICT, DISTURBED)
        if ended and self._last_run * self._run - self._size > self._first:
            raise BenchError(CONFLICT, "the trigger was seen too late, and the start overwritten")
        return ended

    def stop(self) -> None:
        self._adc.release()

    def read(self, index: int, start: int, floats: memoryview, scale: float) -> memoryview:
        at = (self._first + start * self._inputs + index) % self._size
        mantissa, exponent = split(scale * VOLTS_A_CODE)
        pack(floats, self._codes, array("i", (at, self._inputs, self._size, mantissa, exponent)))
        return floats

    def _entry(self, run: int) -> int:
        return self._table + 4 * (run % _RUNS)


def _buffer(count: int) -> "Any":
    """Halfwords that are all beyond the ADC's codes, so that a point with no sample shows."""
    too_low = []
    while addressof(codes := array("H", range(0x10000 - count, 0x10000))) < _LOWEST:
        too_low.append(codes)
    too_low.clear()
    if gc.mem_free() < _SPARE:
        raise MemoryError
    return codes
