"""The Pico as the bench's `Hardware`."""

import gc
import os
import time

import machine

from islbench.rp2.callbacks import Timer
from islbench.rp2.line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WATCHDOG_SCRATCH0 = 0x4005800C  # boot.py reads it
_I2C_TIMEOUT_US = 2_000  # a transfer takes 0.3 ms at 100 kHz
_LARGEST_FILE = 4096
_QUEUE_DEPTH = 8
_ENOENT = 2


class Files:
    def read(self, name: str) -> "bytes | None":
        try:
            with open("/" + name, "rb") as file:
                data: bytes = file.read(_LARGEST_FILE)
                return data
        except OSError as error:
            if error.args[0] != _ENOENT:
                raise
            return None

    def write(self, name: str, data: bytes) -> None:
        with open("/" + name, "wb") as file:
            file.write(data)

    def rename(self, old: str, new: str) -> None:
        os.rename("/" + old, "/" + new)

    def remove(self, name: str) -> None:
        os.remove("/" + name)


class Hardware:
    def __init__(self) -> None:
        self.serial = machine.unique_id().hex().upper()
        self.cpu_hz: int = machine.freq()
        self.files = Files()
        self.line = Line
        self.timer = Timer
        self.ticks_ms: Callable[[], Any] = time.ticks_ms
        self.ticks_us: Callable[[], Any] = time.ticks_us

    def sleep_us(self, us: int) -> None:
        # time.sleep_us spins through its last millisecond, and no callback runs meanwhile.
        start = time.ticks_us()
        if us >= 1000:
            time.sleep_ms(us // 1000)
        while time.ticks_diff(time.ticks_us(), start) < us:
            pass

    def tidy_heap(self) -> None:
        gc.collect()
        for _ in range(_QUEUE_DEPTH):  # each jump runs one of the callbacks that have piled up
            pass

    def i2c(self, block: int, sda: int, scl: int, hz: int) -> machine.I2C:
        pin = machine.Pin
        return machine.I2C(block, sda=pin(sda), scl=pin(scl), freq=hz, timeout=_I2C_TIMEOUT_US)

    def mean_volts(self, gpio: int, window_us: int, samples: int) -> float:
        from islbench.rp2.adc import mean_volts

        return mean_volts(gpio, window_us, samples)

    def mark_pins(self, enables: int, selects: int) -> None:
        machine.mem32[_WATCHDOG_SCRATCH0] = enables
        machine.mem32[_WATCHDOG_SCRATCH0 + 4] = selects
