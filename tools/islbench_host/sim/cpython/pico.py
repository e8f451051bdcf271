"""The unchanged firmware core under CPython, behind a serial port."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from typing import Any

from islbench import __version__
from islbench.bench.storage import load_instrument
from islbench.scpi.session import Session
from islbench_host.sim.board import Board
from islbench_host.sim.clock import VirtualClock
from islbench_host.sim.cpython.hardware import Hardware

_CTRL_C = b"\x03"


class _Closed(BaseException):
    """Unwinds the firmware's thread."""


class SimulatedPico:
    """A `Pico` with no REPL: Ctrl-C drops the input and ends a wait, and SCPI goes on.

    The firmware blocks while it waits, so it has a thread. That thread and the caller take
    turns and never run together, which keeps every run deterministic.
    """

    def __init__(self, chips: Sequence[str] = ("ISL97671",), **board_options: Any) -> None:
        self._clock = VirtualClock()
        self.boards = [Board(chip, self._clock, **board_options) for chip in chips]
        self.hardware = Hardware(self._clock, self.boards)
        self.hardware.pause = self._pause
        self._input = bytearray()
        self._output = bytearray()
        self._raise: type[BaseException] | None = None
        self._wake_ns: int | None = None  # None: waiting for input
        self._failure: BaseException | None = None
        self._firmware_turn = threading.Semaphore(0)
        self._caller_turn = threading.Semaphore(0)
        self._thread = threading.Thread(target=self._firmware, daemon=True)
        self._thread.start()
        self._await_firmware()

    @property
    def now_ns(self) -> int:
        return self._clock.now_ns

    def write(self, data: bytes) -> None:
        if _CTRL_C in data:
            self._input.clear()
            self._raise = KeyboardInterrupt
        self._input += data.rpartition(_CTRL_C)[2]

    def read(self) -> bytes:
        data, self._output = bytes(self._output), bytearray()
        return data

    def run(self, ms: float) -> None:
        end_ns = self.now_ns + round(ms * 1e6)
        if self._raise or (self._wake_ns is None and self._input):
            self._resume()
        while self._wake_ns is not None and self._wake_ns <= end_ns:
            self._clock.advance(max(0, self._wake_ns - self.now_ns))
            self._resume()
        self._clock.advance(max(0, end_ns - self.now_ns))

    def close(self) -> None:
        if self._thread.is_alive():
            self._raise = _Closed
            self._resume()
            self._thread.join()

    def _resume(self) -> None:
        self._firmware_turn.release()
        self._await_firmware()

    def _await_firmware(self) -> None:
        self._caller_turn.acquire()
        if self._failure:
            raise self._failure

    # The firmware's thread.

    def main(self, console: "Console") -> None:
        session = Session(load_instrument(self.hardware), console, __version__)
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                session.serve()
            session.bench.disarm()

    def _firmware(self) -> None:
        try:
            self.main(Console(self._input, self._yield, lambda data: self._output.extend(data)))
        except _Closed:
            pass
        except BaseException as error:
            self._failure = error
        finally:
            self._caller_turn.release()

    def _pause(self, ns: int) -> None:
        self._yield(self.now_ns + ns)

    def _yield(self, wake_ns: int | None = None) -> None:
        self._wake_ns = wake_ns
        self._caller_turn.release()
        self._firmware_turn.acquire()
        raised, self._raise = self._raise, None
        if raised:
            raise raised


class Console:
    def __init__(
        self,
        received: bytearray,
        wait: Callable[[], None],
        write: Callable[[bytes | memoryview], None],
    ) -> None:
        self._received = received
        self._wait = wait
        self.write = write

    def readinto(self, byte: bytearray, /) -> None:
        while not self._received:
            self._wait()
        byte[0] = self._received[0]
        del self._received[0]

    def read_plain(self, line: bytearray, start: int, /) -> int:
        byte = bytearray(1)
        while True:
            self.readinto(byte)
            line[start] = byte[0]
            if start == len(line) - 1 or not 31 < byte[0] < 127:
                return start
            start += 1

    def any(self) -> bool:
        return bool(self._received)
