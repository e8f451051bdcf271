"""What the bench needs from a machine. It is never imported on a Pico.

`rp2` implements these on a Pico, and the simulator on a PC.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

Settings = dict[str, Any]
Callback = Callable[[], None]
Handler = Callable[[Any], None]  # its argument means nothing

# With these, CPython runs MicroPython's viper code as plain Python.
T = TypeVar("T")


def const(value: T) -> T:
    return value


def ptr32(memory: Any) -> Any:
    return memory


ptr8 = ptr16 = ptr32


class micropython:
    viper = staticmethod(const)


class Line(Protocol):
    """One GPIO."""

    #: While this is set, `high` and `pulse` leave the line low, even if they have already begun.
    held_low: bool
    #: The time of the last `low` or `pulse`. No interrupt comes between it and their first edge.
    edge_us: int

    def low(self) -> None: ...

    def high(self) -> None: ...

    def write(self, level: bool, /) -> None:
        """The quickest way to move a line that `low` or `high` has made an output."""

    def init(self, output: int, /) -> object:
        """Become an output, at the level of the last `write`. Neither of the two runs Python."""

    def toggler(self) -> Callback:
        """Go low, and return the quickest way to change level."""

    def release(self, pull: int) -> None:
        """Become an input that is pulled weakly up (1), down (-1) or not at all (0)."""

    def read(self) -> int: ...

    def pulse(self, divider: int, period: int, high: int) -> None:
        """Be high for `high` of every `period` counts. A count is `divider` / 16 CPU clocks."""

    def set_high(self, high: int, /) -> None:
        """The quickest way for an interrupt to change the last `pulse`."""

    def on_fall(self, handler: Handler | None) -> None:
        """Call the handler as an interrupt."""


class I2c(Protocol):
    """As `machine.I2C`."""

    def writeto(self, address: int, data: bytearray, stop: bool, /) -> int: ...

    def readfrom_into(self, address: int, data: bytearray, /) -> None: ...


class Alarm(Protocol):
    callback_us: int  # when the 20 ms callback last began, which its owner tells it

    def start(self) -> None:
        """Call the handler at once, and from then on when it asks. This may raise BenchError."""


class Watchdog(Protocol):
    @property
    def fired(self) -> bool:
        """Whether it caused the last reset."""

    @property
    def warm(self) -> bool:
        """Whether the Pico kept its power through the last reset."""

    def guard(self, driver: int, enabled: bool) -> object:
        """Run while the chip of any driver is enabled."""

    def feed(self) -> object:
        """An interrupt may call this."""


class Files(Protocol):
    """Flash. Failures raise OSError."""

    def read(self, name: str, offset: int = 0, size: int = 4096) -> bytes | None:
        """Return None where there is no such file."""

    def write(self, name: str, data: bytes) -> None: ...

    def append(self, name: str, data: bytes) -> None:
        """A power cut leaves all of it or none."""

    def size(self, name: str) -> int:
        """Return 0 where there is no such file."""

    def free(self) -> int: ...

    def rename(self, old: str, new: str) -> None:
        """Replace `new` atomically."""

    def remove(self, name: str) -> None: ...


class Console(Protocol):
    """The serial port."""

    def readinto(self, byte: bytearray, /) -> object:
        """Wait for one byte."""

    def read_plain(self, line: bytearray, start: int, /) -> int:
        """Fill `line` from `start` until it is full or a byte is not printable ASCII.

        Return the index of the last byte read.
        """

    def any(self) -> bool:
        """Whether a byte is waiting."""

    def write(self, data: bytes | memoryview, /) -> int | None: ...


class Recording(Protocol):
    """Samples of some inputs, which are taken in turn."""

    @property
    def triggered(self) -> bool: ...

    def start(self, yields: bool = False, /) -> None:
        """One that `yields` is stopped by whatever else wants the ADC, and can start again."""

    def fresh(self) -> list[Any]:
        """The codes since the last call, in pieces. Raises BenchError if it is not running."""

    def trigger(self, at_us: int, /) -> None:
        """Give the `ticks_us` of point 0. An interrupt may call this."""

    def has_ended(self) -> bool:
        """Raises BenchError if the samples cannot be trusted."""

    def stop(self) -> None:
        """Give the ADC back, whatever `start` has done."""

    def read(self, index: int, start: int, floats: memoryview, scale: float, /) -> memoryview:
        """Fill `floats`, big-endian, with an input's volts times `scale`. A gap is NaN."""


class Hardware(Protocol):
    """An interrupt comes at any moment, cannot allocate, and holds up other interrupts.

    A callback comes at a jump or a sleep of the main program, and never inside another callback.
    """

    @property
    def serial(self) -> str: ...

    @property
    def hard_timers(self) -> bool:
        """Without them, the alarm calls back instead."""

    @property
    def files(self) -> Files: ...

    @property
    def watchdog(self) -> Watchdog: ...

    def cpu_hz(self) -> int: ...

    def led(self, on: bool) -> None:
        """The Pico's own."""

    def line(self, gpio: int) -> Line: ...

    def i2c(self, block: int, sda: int, scl: int, hz: int, timeout_us: int) -> I2c: ...

    def changed_gpios(self) -> int:
        """As a bit mask, those that are not as their `Line` or `I2c` last left them."""

    def alarm(self, handler: Callable[[int, int], int], /) -> Alarm:
        """An interrupt that takes `ticks_us` and the stack in use, and says when to come again."""

    def timer(self, handler: Handler, period_us: int, /) -> object:
        """Call back each period, for as long as the result is kept."""

    def require_main_core(self) -> object:
        """Raise BenchError on the second core, or in an interrupt."""

    def schedule(self, handler: Handler, argument: None, /) -> None:
        """Call back soon. A full queue raises RuntimeError."""

    def defer_ctrl_c(self) -> None:
        """Every handler calls this first, so that a pending Ctrl-C reaches the main program."""

    def stack_used(self) -> int: ...

    def disable_irq(self) -> Any: ...

    def enable_irq(self, state: Any, /) -> None: ...

    def mean_volts(self, gpio: int, window_us: int, samples: int) -> float:
        """Average `samples` readings that are spread evenly over the window."""

    def recording_modules(self) -> list[str]:
        """What to load before `recording`, which is called on too deep a stack for that."""

    def recording(self, gpios: list[int], interval_us: int, offset: int, points: int) -> Recording:
        """Make room for a record whose first point is `offset` points after the trigger."""

    def mark_pins(self, enables: int, selects: int) -> None:
        """Leave word for boot.py of the GPIOs, as bit masks, that go low first and last."""

    def ticks_ms(self) -> int: ...

    def ticks_us(self) -> int: ...

    def ticks_add(self, ticks: int, delta: int, /) -> int: ...

    def ticks_diff(self, later: int, earlier: int, /) -> int: ...

    def sleep_us(self, us: int, /) -> None: ...
