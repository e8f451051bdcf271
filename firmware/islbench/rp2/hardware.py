"""The Pico as the bench's `Hardware`."""

import os
import time

import machine
from micropython import const, schedule, stack_use

from islbench.loading import load
from islbench.rp2.alarm import Alarm, has_hard_timers, new_timer
from islbench.rp2.callbacks import defer_ctrl_c, require_main_core
from islbench.rp2.line import Line
from islbench.rp2.owned import I2C, UNCHECKED, changed_gpios, roles
from islbench.rp2.watchdog import Watchdog, mark_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.ports import Handler

_LARGEST_FILE = const(4096)
_ENOENT = const(2)


class Files:
    def read(self, name: str, offset: int = 0, size: int = _LARGEST_FILE) -> "bytes | None":
        try:
            with open("/" + name, "rb") as file:
                file.seek(offset)
                data: bytes = file.read(size)
                return data
        except OSError as error:
            if error.args[0] != _ENOENT:
                raise
            return None

    def write(self, name: str, data: bytes) -> None:
        with open("/" + name, "wb") as file:
            file.write(data)

    def append(self, name: str, data: bytes) -> None:
        with open("/" + name, "ab") as file:
            file.write(data)

    def size(self, name: str) -> int:
        try:
            return os.stat("/" + name)[6]
        except OSError as error:
            if error.args[0] != _ENOENT:
                raise
            return 0

    def free(self) -> int:
        status = os.statvfs("/")
        return int(status[0] * status[3])

    def rename(self, old: str, new: str) -> None:
        os.rename("/" + old, "/" + new)

    def remove(self, name: str) -> None:
        os.remove("/" + name)


class Hardware:
    def __init__(self) -> None:
        self.serial = machine.unique_id().hex().upper()
        self.hard_timers = has_hard_timers()
        self.files = Files()
        self.watchdog = Watchdog()
        self.line = Line
        self.schedule: Callable[[Any, None], None] = schedule
        self.defer_ctrl_c = defer_ctrl_c
        self.require_main_core = require_main_core
        self.changed_gpios = changed_gpios
        self.stack_used = stack_use
        self.mark_pins = mark_pins
        self.cpu_hz: Callable[[], Any] = machine.freq
        self.disable_irq: Callable[[], Any] = machine.disable_irq
        self.enable_irq: Callable[[Any], Any] = machine.enable_irq
        self.ticks_ms: Callable[[], Any] = time.ticks_ms
        self.ticks_us: Callable[[], Any] = time.ticks_us
        self.ticks_add: Callable[[Any, int], Any] = time.ticks_add
        self.ticks_diff: Callable[[Any, Any], int] = time.ticks_diff

    def led(self, on: bool) -> None:
        """A Pico W has it on the radio chip, which would hold up the callbacks as it wakes."""
        if not hasattr(machine.Pin.board, "WL_GPIO0"):
            machine.Pin("LED", machine.Pin.OUT, value=on)

    def alarm(self, handler: "Callable[[int, int], int]") -> Alarm:
        return Alarm(handler, self.hard_timers)

    def timer(self, handler: "Handler", period_us: int) -> object:
        return new_timer(period=period_us // 1000, callback=handler)

    def mean_volts(self, gpio: int, window_us: int, samples: int) -> float:
        volts: float = load("islbench.rp2.adc").mean_volts(gpio, window_us, samples)
        return volts

    def recording_modules(self) -> "list[str]":
        return ["islbench.rp2.floats", "islbench.rp2.adc", "islbench.rp2.ring"]

    def recording(self, gpios: "list[int]", interval_us: int, offset: int, points: int) -> "Any":
        return load("islbench.rp2.ring").Ring(gpios, interval_us, offset, points)

    def sleep_us(self, us: int) -> None:
        # time.sleep_us spins through its last millisecond, and no callback runs meanwhile.
        start = time.ticks_us()
        if us >= 1000:
            time.sleep_ms(us // 1000)
        while time.ticks_diff(time.ticks_us(), start) < us:
            pass

    def i2c(self, block: int, sda: int, scl: int, hz: int, timeout_us: int) -> machine.I2C:
        pin = machine.Pin
        roles[sda] = roles[scl] = UNCHECKED
        i2c = machine.I2C(block, sda=pin(sda), scl=pin(scl), freq=hz, timeout=timeout_us)
        roles[sda] = roles[scl] = I2C
        return i2c
