"""The firmware's ports on a PC, wired to model boards."""

import errno
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from islbench_host.sim.board import Board
from islbench_host.sim.clock import Cancel, Clock
from islbench_host.sim.cpython.recording import Recording
from islbench_host.sim.pico import HARNESS, SENSORS
from islbench_host.sim.signals import Drive, Pulses, Signal

CPU_HZ = 125_000_000
_PULLS = {1: Drive.PULL_UP, 0: Drive.FLOAT, -1: Drive.PULL_DOWN}
_QUEUE_DEPTH = 8
_FLASH_BYTES = 1_000_000  # that the firmware leaves free
_I2C_TIMEOUT_NS = 1_000_000
_TICKS = 1 << 30  # where both counters wrap

Callback = Callable[[], None]
Handler = Callable[[Any], None]


class Scheduler:
    """As MicroPython's. Interrupts come first, neither kind nests, and a full queue drops."""

    def __init__(self) -> None:
        self._callbacks: deque[Callback] = deque()
        self._interrupts: deque[Callback] = deque()
        self.masked = False  # interrupts are off, or one is running
        self._in_callback = False

    @property
    def running(self) -> bool:
        """Whether the main program is held up."""
        return self.masked or self._in_callback

    def call(self, callback: Callback) -> None:
        if len(self._callbacks) < _QUEUE_DEPTH:
            self._callbacks.append(callback)
        self._drain()

    def interrupt(self, handler: Callback) -> None:
        if handler not in self._interrupts:
            self._interrupts.append(handler)
        self._drain()

    def disable_irq(self) -> bool:
        state, self.masked = self.masked, True
        return state

    def enable_irq(self, state: bool) -> None:
        self.masked = state
        if self._interrupts or self._callbacks:
            self._drain()

    def _drain(self) -> None:
        while not self.masked:
            if self._interrupts:
                self.masked = True
                try:
                    self._interrupts.popleft()()
                finally:
                    self.masked = False
            elif self._callbacks and not self._in_callback:
                self._in_callback = True
                try:
                    self._callbacks.popleft()()
                finally:
                    self._in_callback = False
            else:
                return


class Watchdog:
    """It never fires, since virtual time cannot pass while the firmware hangs."""

    fired = warm = False

    def __init__(self) -> None:
        self.guarded: set[int] = set()

    def guard(self, driver: int, enabled: bool) -> None:
        (self.guarded.add if enabled else self.guarded.discard)(driver)

    def feed(self) -> None:
        """There is nothing to count down."""


class Alarm:
    def __init__(self, hardware: "Hardware", handler: Callable[[int, int], int]) -> None:
        self._hardware, self._handler = hardware, handler
        self.cancel: Cancel = lambda: None
        self.callback_us = 0

    def start(self, wait_us: int = 0) -> None:
        self.cancel()
        self.cancel = self._hardware.clock.call_later(1000 * max(1, wait_us), self._fire)

    def _fire(self) -> None:
        scheduler = self._hardware.scheduler
        (scheduler.interrupt if self._hardware.hard_timers else scheduler.call)(self._handle)

    def _handle(self) -> None:
        ticks_us = self._hardware.ticks_us
        due = self._handler(ticks_us(), self._hardware.stack_used())
        self.start(self._hardware.ticks_diff(due, ticks_us()))


class Line:
    """A GPIO, and the role on a board that it is wired to, if any."""

    def __init__(self, hardware: "Hardware", gpio: int, board: Board | None, role: str) -> None:
        self._gpio = gpio
        self.board = board
        self.role = role
        self.signal: Signal = Drive.PULL_DOWN
        self.changes: deque[tuple[int, Signal]] = deque(maxlen=10_000)  # (ns, signal)
        self._hardware = hardware
        self._on_fall: Callback | None = None
        self._was_high = self.held_low = False
        self.edge_us = 0
        if board and role in ("SDA", "FLAG"):
            board.on_change(self._look)

    def low(self) -> None:
        self._drive(Drive.LOW)

    def high(self) -> None:
        self._drive(Drive.LOW if self.held_low else Drive.HIGH)

    def write(self, level: bool, /) -> None:
        self._drive(Drive.HIGH if level else Drive.LOW)

    def init(self, output: int, /) -> None:
        """`write` has done that."""

    def toggler(self) -> Callback:
        self.low()
        return lambda: self.write(self.signal != Drive.HIGH)

    def disturb(self, signal: Signal) -> None:
        """Change the pin as a user's own code might."""
        self._drive(signal)
        self._hardware.disturbed.add(self._gpio)

    def release(self, pull: int) -> None:
        self._drive(_PULLS[pull])

    def read(self) -> int:
        if self.board:
            return int(self.board.level(self.role))
        return int(self.signal in (Drive.HIGH, Drive.PULL_UP))

    def pulse(self, divider: int, period: int, high: int) -> None:
        if not (16 <= divider < 4096 and 0 <= high <= period < 65536):
            raise ValueError(f"no PWM slice can do {divider=}, {period=}, {high=}")
        self._timing, high = (divider, period), 0 if self.held_low else high
        count_ns = divider / 16 / self._hardware.clock_hz * 1e9
        steady = Drive.HIGH if high else Drive.LOW
        self._drive(Pulses(period * count_ns, high * count_ns) if 0 < high < period else steady)

    def set_high(self, high: int, /) -> None:
        self.pulse(*self._timing, high)

    def on_fall(self, handler: Handler | None) -> None:
        self._on_fall = partial(handler, None) if handler else None
        self._was_high = bool(self.read())

    def _drive(self, signal: Signal) -> None:
        self._hardware.disturbed.discard(self._gpio)
        self.edge_us = self._hardware.ticks_us()
        if signal != self.signal:
            self.signal = signal
            self.changes.append((self._hardware.clock.now_ns, signal))
            if self.board:
                self.board.drive(self.role, signal)

    def _look(self) -> None:
        if self._on_fall:
            was_high, self._was_high = self._was_high, bool(self.read())
            if was_high and not self._was_high:
                handler, hardware = self._on_fall, self._hardware
                hardware.clock.call_later(0, lambda: hardware.scheduler.interrupt(handler))


class I2c:
    """As `machine.I2C`: a data NAK only shortens the count, and a transfer takes its time."""

    def __init__(self, clock: Clock, board: Board | None, hz: int) -> None:
        self._clock = clock
        self._board = board
        self._hz = hz

    def writeto(self, address: int, data: bytearray, stop: bool, /) -> int:
        board = self._start(address, False)
        self._spend(data)  # first, because a chip acts on a byte at its end
        count = 0
        while count < len(data) and board.i2c_write(data[count]):
            count += 1
        if stop or count < len(data):
            board.i2c_stop()
        return count

    def readfrom_into(self, address: int, data: bytearray, /) -> None:
        board = self._start(address, True)
        data[:] = bytes(board.i2c_read() for _ in data)
        board.i2c_stop()
        self._spend(data)

    def _start(self, address: int, read: bool) -> Board:
        try:
            if self._board and self._board.i2c_start(address, read, self._hz):
                return self._board
        except TimeoutError:
            self._clock.advance(_I2C_TIMEOUT_NS)
            raise OSError(errno.ETIMEDOUT) from None
        if self._board:
            self._board.i2c_stop()
        raise OSError(errno.EIO)

    def _spend(self, data: bytearray) -> None:
        self._clock.advance(round(9e9 * (1 + len(data)) / self._hz))


class Files(dict[str, bytes]):
    """Flash, in memory."""

    def read(self, name: str, offset: int = 0, size: int = 4096) -> bytes | None:
        return self[name][offset : offset + size] if name in self else None

    def write(self, name: str, data: bytes) -> None:
        self[name] = data

    def append(self, name: str, data: bytes) -> None:
        self[name] = self.get(name, b"") + data

    def size(self, name: str) -> int:
        return len(self.get(name, b""))

    def free(self) -> int:
        return _FLASH_BYTES - sum(map(len, self.values()))

    def rename(self, old: str, new: str) -> None:
        self[new] = self.pop(old)

    def remove(self, name: str) -> None:
        if self.pop(name, None) is None:
            raise OSError(errno.ENOENT)


class Hardware:
    serial = "SIMULATED"
    clock_hz = CPU_HZ
    hard_timers = True
    led_is_on = False

    def __init__(
        self,
        clock: Clock,
        boards: Sequence[Board],
        files: Files | None = None,
        harness: Sequence[Mapping[str, int]] = HARNESS,
    ) -> None:
        self.clock = clock
        self.boards = boards
        self.files = Files() if files is None else files
        self.scheduler = Scheduler()
        self.disable_irq, self.enable_irq = self.scheduler.disable_irq, self.scheduler.enable_irq
        self.watchdog = Watchdog()
        self.enables = 0
        self.disturbed: set[int] = set()
        #: How the main program waits. A host that runs it in a thread replaces this.
        self.pause: Callable[[int], None] = clock.advance
        self._lines = {
            gpio: Line(self, gpio, board, role)
            for board, wires in zip(boards, harness, strict=False)
            for role, gpio in wires.items()
        }

    def cpu_hz(self) -> int:
        return self.clock_hz

    def led(self, on: bool) -> None:
        self.led_is_on = on

    def line(self, gpio: int) -> Line:
        if gpio not in self._lines:
            self._lines[gpio] = Line(self, gpio, None, "")
        return self._lines[gpio]

    def i2c(self, block: int, sda: int, scl: int, hz: int, timeout_us: int) -> I2c:
        if (sda % 4, scl % 4) != (2 * block, 2 * block + 1):
            raise ValueError(f"GP{sda} and GP{scl} are not pins of I2C{block}")
        data, clock = self.line(sda), self.line(scl)
        clock.release(1)
        data.release(1)
        wired = (data.role, clock.role) == ("SDA", "SCL") and data.board is clock.board
        return I2c(self.clock, data.board if wired else None, hz)

    def changed_gpios(self) -> int:
        return sum(1 << gpio for gpio in self.disturbed)

    def alarm(self, handler: Callable[[int, int], int], /) -> Alarm:
        return Alarm(self, handler)

    def timer(self, handler: Handler, period_us: int, /) -> None:
        def tick() -> None:
            self.clock.call_later(1000 * period_us, tick)
            self.scheduler.call(partial(handler, None))

        self.clock.call_later(1000 * period_us, tick)

    def require_main_core(self) -> None:
        """Here there is no other."""

    def schedule(self, handler: Handler, argument: None, /) -> None:
        self.scheduler.call(partial(handler, argument))

    def defer_ctrl_c(self) -> None:
        """Here, Ctrl-C comes only to the main program."""

    def stack_used(self) -> int:
        return 0

    def mean_volts(self, gpio: int, window_us: int, samples: int) -> float:
        role = next(role for role, pin in SENSORS.items() if pin == gpio)
        start = self.clock.now_ns
        instants = (start + n * window_us * 1000 // samples for n in range(samples))
        mean = sum(self.boards[0].settled_sense(role, at) for at in instants) / samples
        self.sleep_us(window_us)
        return mean

    def recording_modules(self) -> list[str]:
        return []

    def recording(self, gpios: list[int], interval_us: int, offset: int, points: int) -> Recording:
        def since_us(at_us: int) -> int:
            return self.ticks_diff(self.ticks_us(), at_us)

        span = range(offset, offset + points)
        return Recording(self.clock, self.boards[0], since_us, gpios, interval_us, span)

    def mark_pins(self, enables: int, selects: int) -> None:
        self.enables = enables

    def ticks_ms(self) -> int:
        return self.clock.now_ns // 1_000_000 % _TICKS

    def ticks_us(self) -> int:
        return self.clock.now_ns // 1000 % _TICKS

    def ticks_add(self, ticks: int, delta: int, /) -> int:
        if abs(delta) >= _TICKS // 2:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) % _TICKS

    def ticks_diff(self, later: int, earlier: int, /) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def sleep_us(self, us: int, /) -> None:
        (self.clock.advance if self.scheduler.running else self.pause)(us * 1000)
