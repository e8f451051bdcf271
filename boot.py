# islbench boot.py: every line to its safe state.
#
# A soft reset keeps pin levels, so a chip may still be lit. The bench leaves masks of its pins in
# two watchdog scratch registers, which survive a soft reset and are zero after power-up. That
# covers remapped pins, saved or not, and needs no file that could be damaged.
import time

from machine import Pin, mem32


def _make_safe() -> None:
    enables, selects = mem32[0x4005800C], mem32[0x40058010]
    gpios = list(range(23)) + [26, 27, 28]
    for gpio in gpios:
        if enables >> gpio & 1:
            Pin(gpio, Pin.OUT, value=0)
    if enables:
        time.sleep_ms(40)  # a chip obeys its mode pins for up to 30.5 ms after EN falls
    # SEL goes last, because an ISL97673 must not see SEL1 low with SEL2 high.
    for mask in (~(enables | selects), selects):
        for gpio in gpios:
            if mask >> gpio & 1:
                Pin(gpio, Pin.IN, Pin.PULL_DOWN)  # as after power-up


_make_safe()
