# islbench boot.py: a soft reset keeps pin levels, so darken a chip that is still lit.
# The bench leaves its pins in the watchdog's scratch registers: see rp2/watchdog.py.
# This file is compiled while the light is on, so it is short.
from machine import mem32

_enables, _selects = mem32[0x40058020], mem32[0x40058024]
if _enables ^ _selects ^ mem32[0x40058028] == 0x15BE4C4:
    from time import sleep_ms

    from machine import Pin

    for _gpio in range(29):
        if _enables >> _gpio & 1:
            Pin(_gpio, Pin.OUT, value=0)
    if mem32[0x4005801C] == 0x15BE4C4 and mem32[0x40058000] >> 30 & 1:
        mem32[0x4005B000], mem32[0x4005801C] = 1 << 30, 0  # stop our watchdog
    sleep_ms(40)  # a chip obeys its mode pins until it has reset
    for _mask in (0x1C7FFFFF & ~(_enables | _selects), _selects):  # an ISL97673's SEL1 last
        for _gpio in range(29):
            if _mask >> _gpio & 1:
                Pin(_gpio, Pin.IN, Pin.PULL_DOWN)

# A soft reset also leaves the ADC running, and MicroPython 1.25 the DMA that reads it.
mem32[0x4004F000], mem32[0x4004C008] = 0x1F0008, 0
for _channel in range(12):
    if mem32[0x50000000 + 64 * _channel] == 0x4004C00C:
        mem32[0x50000010 + 64 * _channel], mem32[0x50000444] = _channel << 11, 1 << _channel
