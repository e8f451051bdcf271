# islbench boot.py: a soft reset keeps pin levels, so darken a chip that is still lit.
# The light is on while this file is compiled. Each statement costs time, and comments do not.
import sys

from umachine import Pin, mem32  # under this name, MicroPython does not search the files first

_WATCHDOG = 0x40058000  # its control register
_RUNNING = 0x40000000
_OWNER = 0x4005801C  # this and the next three are scratch registers: see rp2/watchdog.py
_ENABLES = 0x40058020
_SELECTS = 0x40058024
_CHECK = 0x40058028
_MARK = 0x15BE4C4
_HEADER_PINS = 0x1C7FFFFF
_ADC = 0x4004C000
_ADC_FIFO = 0x4004C00C
_DMA = 0x50000000
_DMA_ABORT = 0x50000444

if "RP2040" in sys.implementation._machine:
    _enables, _selects = mem32[_ENABLES], mem32[_SELECTS]
    if _enables ^ _selects ^ mem32[_CHECK] == _MARK:
        for _gpio in range(29):
            if _enables >> _gpio & 1:
                Pin(_gpio, Pin.OUT, value=0)
        if mem32[_OWNER] == _MARK and mem32[_WATCHDOG] & _RUNNING:
            mem32[_WATCHDOG] = mem32[_OWNER] = 0
        from time import sleep_ms

        sleep_ms(40)  # a chip obeys its mode pins until it has reset
        for _mask in (_HEADER_PINS & ~(_enables | _selects), _selects):  # an ISL97673's SEL1 last
            for _gpio in range(29):
                if _mask >> _gpio & 1:
                    Pin(_gpio, Pin.IN, Pin.PULL_DOWN)

    # A soft reset also leaves the ADC running, and MicroPython 1.25 the DMA that reads it.
    mem32[_ADC] &= 3  # keep only its two power bits
    mem32[_ADC + 8] = 0  # switch its FIFO off
    for _channel in range(12):
        _source = _DMA + 64 * _channel
        if mem32[_source] == _ADC_FIFO:
            mem32[_source + 16] = _channel << 11  # its control word: off, and chained to no other
            mem32[_DMA_ABORT] = 1 << _channel
