"""Measures the bench's own pins through jumper wires. Only `islbench selftest --pico` loads it.

The PC finds the jumpers, calls `take` before each measurement, and ends with a soft reset.
Registers are from the RP2040 datasheet, sections 2.19.6, 4.5.3, 4.6.5 and 4.7.6.
"""

import gc
import os
from array import array
from time import sleep_ms, sleep_us, ticks_diff, ticks_us

import micropython
from machine import Pin, Timer, disable_irq, enable_irq, mem32, reset
from micropython import const

from islbench.rp2.alarm import has_hard_timers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import ptr32

# The far end of each role's jumper. GP13 and GP27 are B pins, and GP26 and GP27 are ADC inputs.
_PWM = const(27)
_EN = const(13)
_FLAG = const(12)
_SYNC = const(26)
_JUMPERS = (("PWM", _PWM), ("EN", _EN), ("FLAG", _FLAG), ("SYNC", _SYNC))
_HEADER = list(range(23)) + [26, 27, 28]

_CONTROLS, _PADS, _SLICES = 0x40014004, 0x4001C004, 0x40050000
_WATCHDOG_CLEAR, _REASON, _SCRATCH = 0x4005B000, 0x40058008, 0x4005800C
_NO_FUNCTION = const(31)
_NO_PULL = const(0x52)  # the whole register of a pad
_PULL_DOWN = const(0x56)
_PULL_UP = const(0x5A)
_WHILE_HIGH, _RISES = 0x11, 0x21  # a slice's CSR, for what it counts on its B pin
_SETTLE_US = const(50)  # a pull of 80 kohm charges 100 pF in 8 us
_FILE = "/islbench.selftest"

_silence = Timer(-1)


def find_jumpers(bench: "Any") -> "Any":
    """Go dark and look at the header. No pin is driven, and only far ends are pulled up.

    Returns each jumper's role, the two GPIOs that it should join, and those that are joined to its
    far end; and then the GPIOs that something holds high.
    """
    bench.reset()
    sleep_ms(50)  # a chip obeys its mode pins until it has reset
    places = [at for gpio in _HEADER for at in (_PADS + 4 * gpio, _CONTROLS + 8 * gpio)]
    state = disable_irq()  # so that the bench finds its pins as it left them
    saved = [mem32[at] for at in places]
    try:
        for at, value in zip(places, (_PULL_DOWN, _NO_FUNCTION) * len(_HEADER)):
            mem32[at] = value
        sleep_us(_SETTLE_US)
        held = [gpio for gpio in _HEADER if Pin(gpio).value()]
        joined = {far: [gpio for gpio in _HEADER if _follows(gpio, far)] for _, far in _JUMPERS}
    finally:
        for at, value in zip(places, saved):
            mem32[at] = value
        enable_irq(state)
    return [(role, bench.pin(role), far, joined[far]) for role, far in _JUMPERS], held


@micropython.viper
def _follows(gpio: int, far: int) -> bool:
    """The far end rises before the pin is let go, so that no edge couples into a floating wire."""
    pads, levels = ptr32(0x4001C004), ptr32(0xD0000004)
    pads[far] = _PULL_UP
    sleep_us(_SETTLE_US)
    pads[gpio] = _NO_PULL
    sleep_us(_SETTLE_US)
    rose = levels[0] >> gpio & 1
    pads[far] = _PULL_DOWN
    sleep_us(_SETTLE_US)
    stayed = levels[0] >> gpio & 1
    pads[gpio] = _PULL_DOWN
    return bool(gpio != far and rose > stayed)


def take(bench: "Any") -> None:
    """Name a chip that needs no bus. If the PC falls silent, a restart undoes all of this."""
    _silence.init(mode=Timer.ONE_SHOT, period=10_000, callback=lambda _: reset())
    bench.reset()
    for _, far in _JUMPERS:
        Pin(far, Pin.IN, 0)
    bench.chip, bench.limits, bench.fault_action = "ISL97672B", False, "OFF"


def _count(gpio: int, mode: int, divider: int = 1) -> int:
    """Have a slice count from 0, and return its counter's address. The mode makes B an input."""
    csr = _SLICES + 0x14 * (gpio >> 1 & 7)
    mem32[csr], mem32[csr + 4], mem32[csr + 16] = mode, divider << 4, 0xFFFF
    Pin(gpio, Pin.ALT, alt=Pin.ALT_PWM)
    mem32[csr + 8] = 0
    return csr + 8


def _uninterrupted(function: "Any", argument: "Any") -> "Any":
    state = disable_irq()
    try:
        return function(argument)
    finally:
        enable_irq(state)


def pulses(bench: "Any", hz: int, width: float) -> "tuple[list[int], int]":
    """For 20 ms of pulses: the clocks of the shortest and longest, their number, and their us."""
    bench.frequency, bench.width = hz, width
    _count(_PWM, _WHILE_HIGH)
    bench.on()
    found = array("i", [0xFFFF, 0, hz // 50])
    us = _uninterrupted(_time_pulses, found)
    bench.off()
    return list(found), us


@micropython.viper
def _time_pulses(figures: object) -> int:
    """From the end of one pulse to the end of the last. It gives 0 if they do not come."""
    found, levels = ptr32(figures), ptr32(0xD0000004)
    counter, timer = ptr32(0x4005006C), ptr32(0x40054028)  # of slice 5, and in us
    began = first = last = int(timer[0])
    count = counter[0]
    for pulse in range(found[2] + 1):
        while counter[0] == count or levels[0] >> _PWM & 1:
            if timer[0] - began > 40_000:
                return 0
        last = timer[0]
        width = (counter[0] - count) & 0xFFFF
        count = (count + width) & 0xFFFF
        if pulse:
            found[0] = width if width < found[0] else found[0]
            found[1] = width if width > found[1] else found[1]
        else:
            first = last
    return last - first


def first_pulse(bench: "Any", width: float) -> int:
    """The clocks for which the pin has been high, before a second pulse is due."""
    bench.frequency, bench.width = 10, width
    gc.collect()
    counter = _count(_PWM, _WHILE_HIGH)
    bench.on()
    sleep_ms(2)
    return int(mem32[counter])


def steady(bench: "Any", percent: int) -> "tuple[int, int]":
    """After pulses of 1 kHz: the rising edges in ten periods, and the level."""
    bench.frequency, bench.brightness = 1000, 50
    bench.on()
    bench.brightness = percent
    sleep_ms(2)
    counter = _count(_PWM, _RISES)
    sleep_ms(10)
    return mem32[counter], Pin(_PWM).value()


def _sense(bench: "Any", *sensors: str) -> None:
    for sensor in ("VOLT", "CURR", "LIGH"):
        bench.sense(sensor, int(sensor in sensors))


def _play(bench: "Any") -> None:
    bench.list_brightness, bench.list_dwell, bench.list_count = [20, 40], [0.001], 1000
    bench.on()
    bench.play()


def steps(bench: "Any") -> "list[int]":
    """The us at which SYNC toggles, in the first 50 ms of a list of 1 ms steps."""
    _sense(bench, "VOLT")
    bench.arm("STEP", 1000, 50e-6)
    gc.collect()
    _play(bench)
    sleep_ms(50)
    bench.abort()
    high = bytes(volts > 1.65 for volts in bench.fetch("VOLT"))
    return [50 * at for at in range(1, len(high)) if high[at] != high[at - 1]]


def cpu_share(bench: "Any") -> float:
    """The part of the time that a loop loses to the polls and a list of 1 ms steps."""
    alone_us = min([_uninterrupted(_loop_us, 500) for _ in range(3)])
    _play(bench)
    return float(1 - 20 * alone_us / _loop_us(20 * 500))


def _loop_us(turns: int) -> int:
    began: Any = ticks_us()
    while turns:
        turns -= 1
    return ticks_diff(ticks_us(), began)


def trips(bench: "Any", by_poll: bool) -> "list[int]":
    """From /FLAG falling to EN low, in units of 125 clocks, at times all over a poll's period."""
    found = []
    for delay_us in range(0, 2000, 200 if by_poll else 500):
        Pin(_FLAG, Pin.IN, 0, value=0)
        if by_poll:
            _play(bench)
            Pin(bench.pin("FLAG")).irq(None)
        else:
            bench.on()
        counter = _count(_EN, _WHILE_HIGH, 125)
        sleep_us(delay_us)
        _uninterrupted(_pull_flag, counter)
        sleep_ms(10)
        found.append(mem32[counter])
        bench.shutdown()
    return found


@micropython.viper
def _pull_flag(counter: object) -> object:
    ptr32(counter)[0] = 0
    ptr32(0xD0000024)[0] = 1 << _FLAG  # GPIO_OE_SET
    return None


def record(bench: "Any") -> "tuple[int, int, list[float]]":
    """Around a switch-on to 100%: the us of PWM's edge, SYNC's level, and both inputs' ends."""
    _sense(bench, "VOLT", "CURR")
    bench.brightness = 100
    bench.arm("OUTP", 100, 20e-6, -50)
    bench.on()
    sync, pwm = bench.fetch("VOLT"), bench.fetch("CURR")
    bench.off()
    edge_us = 20 * (sum(volts < 1.65 for volts in pwm) - 50)
    return edge_us, Pin(bench.pin("SYNC")).value(), [sync[0], sync[-1], pwm[0], pwm[-1]]


def flash_pause(bench: "Any") -> int:
    """The most us between two ticks of a 1 ms timer, while a file of one block is written."""
    times: Any = array("i", [ticks_us(), 0])

    def tick(_: object) -> None:
        now = ticks_us()
        times[0], times[1] = now, max(times[1], ticks_diff(now, times[0]))

    options: Any = {"hard": True} if has_hard_timers() else {}
    timer = Timer(-1, period=1, callback=tick, **options)
    try:
        with open(_FILE, "wb") as file:
            os.remove(_FILE)  # first, so that a power cut leaves nothing behind
            file.write(bytes(1024))
        sleep_ms(2)
    finally:
        timer.deinit()
    return int(times[1])


def free_heap(bench: "Any") -> int:
    bench.on()
    gc.collect()
    return gc.mem_free()


def light(bench: "Any") -> "tuple[int, int]":
    bench.brightness = 100
    bench.on()
    sleep_ms(1)
    return Pin(_EN).value(), Pin(_PWM).value()


def hang(bench: "Any") -> None:
    """For 3 s at most. Scratch register 0 outlives a reset, and keeps how long EN was high."""
    light(bench)
    micropython.kbd_intr(-1)
    print("hanging")
    sleep_ms(5)
    _uninterrupted(_spin, 3_000_000)
    bench.shutdown()


@micropython.viper
def _spin(longest_us: int) -> object:
    timer, scratch, levels = ptr32(0x40054028), ptr32(0x4005800C), ptr32(0xD0000004)
    began = timer[0]
    scratch[0] = 0
    while levels[0] >> _EN & 1 and scratch[0] < longest_us:
        for _ in range(5000):
            pass
        scratch[0] = timer[0] - began
    return None


def after_reset() -> "tuple[int, int, bool, int]":
    """The levels of EN and PWM, whether the watchdog has fired, and the us that `hang` kept."""
    mem32[_WATCHDOG_CLEAR] = 1 << 30  # in case boot.py has not stopped it
    en, pwm = [Pin(gpio, Pin.IN, 0).value() for gpio in (_EN, _PWM)]
    return en, pwm, bool(mem32[_REASON] & 1), mem32[_SCRATCH]
