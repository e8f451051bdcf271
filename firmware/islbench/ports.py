"""What the bench needs from a machine. For the type checker only: it is never imported on a Pico.

`rp2` implements these on a Pico, and the simulator on a PC.
"""

from collections.abc import Callable
from typing import Any, Protocol

Settings = dict[str, Any]
Callback = Callable[[], None]


class Line(Protocol):
    """One GPIO."""

    def low(self) -> None: ...

    def high(self) -> None: ...

    def release(self, pull: int) -> None:
        """Become an input that is pulled weakly up (1), down (-1) or not at all (0)."""

    def read(self) -> int: ...

    def pulse(self, divider: int, period: int, high: int) -> None:
        """Be high for `high` of every `period` counts. A count is `divider` / 16 CPU clocks."""

    def on_fall(self, callbacks: tuple[Callback, Callback] | None) -> None:
        """Call the first as an interrupt, and the second as a timer would."""


class I2c(Protocol):
    """As `machine.I2C`."""

    def writeto(self, address: int, data: bytearray, stop: bool, /) -> int: ...

    def readfrom_into(self, address: int, data: bytearray, /) -> None: ...


class Timer(Protocol):
    """Calls back between the main program's statements, and never inside another callback."""

    def start(self, period_us: int) -> None: ...

    def stop(self) -> None: ...


class Files(Protocol):
    """Flash. Failures raise OSError."""

    def read(self, name: str) -> bytes | None:
        """Return None where there is no such file."""

    def write(self, name: str, data: bytes) -> None: ...

    def rename(self, old: str, new: str) -> None:
        """Replace `new` atomically."""

    def remove(self, name: str) -> None: ...


class Console(Protocol):
    """The serial port. Both reads block, and see CR as LF."""

    def readline(self, size: int, /) -> str:
        """Raise UnicodeError, with the line consumed, where it is not UTF-8."""

    def skip_line(self) -> None: ...

    def write(self, data: bytes, /) -> object: ...


class Hardware(Protocol):
    @property
    def serial(self) -> str: ...

    @property
    def cpu_hz(self) -> int: ...

    @property
    def files(self) -> Files: ...

    def line(self, gpio: int) -> Line: ...

    def i2c(self, block: int, sda: int, scl: int, hz: int) -> I2c: ...

    def timer(self, callback: Callback, interrupt: bool = False, /) -> Timer:
        """An `interrupt` calls back at any moment. It cannot allocate, and its errors are lost."""

    def mean_volts(self, gpio: int, window_us: int, samples: int) -> float:
        """Average `samples` readings that are spread evenly over the window."""

    def mark_pins(self, enables: int, selects: int) -> None:
        """Leave word for boot.py of the GPIOs, as bit masks, that go low first and last."""

    def ticks_ms(self) -> int: ...

    def ticks_us(self) -> int: ...

    def sleep_us(self, us: int, /) -> None: ...

    def tidy_heap(self) -> None:
        """Collect garbage now, so that timed work need not wait for it."""
