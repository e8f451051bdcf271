"""What the client's bytes travel over: a serial port, a simulator, or a Pico in virtual time."""

import contextlib
import operator
import os
import select
import socket
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from islbench_host.errors import HostError
from islbench_host.serial_ports import find_port, open_port, rivalry

if TYPE_CHECKING:
    from islbench_host.sim.board import Board
    from islbench_host.sim.pico import Pico

_READ_S = 0.02
_VIRTUAL_READ_MS = 0.5


class PortLost(HostError):
    """The Pico was unplugged, or the simulator has ended."""


class Transport(ABC):
    name: str
    simulated = False
    virtual = False  # time passes only in `read` and `sleep`

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self) -> bytes:
        """What has arrived, after a short wait if nothing has."""

    @abstractmethod
    def close(self) -> None: ...

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "check the cable and that no other program reads the port, and connect again"
            if "://" in self.name:
                advice = "its server has ended, or is busy with another program"
            raise PortLost(rivalry(self.name) or f"lost {self.name}; {advice}") from error


def open_transport(port: "str | Pico | None", timeout: float) -> Transport:
    if port is None:
        port = os.environ.get("ISLBENCH_PORT", "")
    if not isinstance(port, str):
        return Virtual(port)
    if port.lower().startswith("sim:"):
        return _Simulator(port)
    return _Serial(find_port(port), timeout)


def board_of(transport: Transport, driver: int) -> "tuple[Board, Callable[..., Any]]":
    """A driver's simulated board, and what calls a function in the thread that may touch it."""
    if not isinstance(transport, _Simulator | Virtual) or driver > len(transport.boards):
        raise HostError(f"driver {driver} has no board in this program; connect to sim:<chip>")
    call = transport.server.call if isinstance(transport, _Simulator) else operator.call
    return transport.boards[driver - 1], call


class _Serial(Transport):
    def __init__(self, name: str, timeout: float) -> None:
        self.name = name
        self._port = open_port(name)
        if rivals := rivalry(name):  # which may take half a reply, and leave a wrong one
            warnings.warn(rivals, RuntimeWarning, stacklevel=2)
        with self._in_use():
            self._port.timeout = _READ_S
            self._port.write_timeout = timeout

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._port.write(data)

    def read(self) -> bytes:
        with self._in_use():
            return self._port.read(self._port.in_waiting or 1)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()


class _Simulator(Transport):
    """A simulated Pico in its own thread, where Ctrl-C cannot catch it half way through a step."""

    simulated = True

    def __init__(self, name: str) -> None:
        from islbench_host.sim.cpython.pico import SimulatedPico
        from islbench_host.sim.prepare import prepare
        from islbench_host.sim.server import Server
        from islbench_host.sim.server.chip_names import check_chips

        self.name = name
        chips = check_chips(name.partition(":")[2].split(","))
        with contextlib.ExitStack() as stack:
            pico = stack.enter_context(contextlib.closing(SimulatedPico(chips)))
            prepare(pico)
            self.boards, self.server = pico.boards, stack.enter_context(Server(pico))
            address = urlsplit(self.server.address)
            # Not through pyserial, which sleeps for 0.3 s whenever it closes a socket.
            self._socket = socket.create_connection((address.hostname, address.port or 0))
            stack.enter_context(self._socket)
            self._stack = stack.pop_all()

    def write(self, data: bytes) -> None:
        with self._in_use():
            self._socket.sendall(data)

    def read(self) -> bytes:
        with self._in_use():
            if not select.select([self._socket], [], [], _READ_S)[0]:
                return b""
            if data := self._socket.recv(65536):
                return data
            raise ConnectionResetError

    def close(self) -> None:
        self._stack.close()


class Virtual(Transport):
    """The caller's Pico, which runs only while the client waits. The caller closes it."""

    name = "the simulated Pico"
    simulated = virtual = True

    def __init__(self, pico: "Pico") -> None:
        from islbench_host.sim.server.fault_commands import FaultInjector

        self._pico = pico if isinstance(pico, FaultInjector) else FaultInjector(pico)
        self.boards = pico.boards

    def write(self, data: bytes) -> None:
        self._pico.write(data)

    def read(self) -> bytes:
        self._pico.run(_VIRTUAL_READ_MS)
        return self._pico.read()

    def now(self) -> float:
        return self._pico.now_ns / 1e9

    def sleep(self, seconds: float) -> None:
        self._pico.run(seconds * 1000)

    def close(self) -> None:
        pass
