"""The Pico's raw REPL, over the client's own port, and through resets."""

import ast
import itertools
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from islbench_host.client import connect
from islbench_host.client.conversation import NoReply
from islbench_host.client.transports import PortLost, open_transport
from islbench_host.errors import HostError

if TYPE_CHECKING:
    from islbench_host.sim.pico import Pico

PATIENCE_S = 20
_SERVED_PATIENCE_S = 900  # an emulated hang of 2 s takes minutes on a busy PC
_END = b"\x04>"


class Raised(HostError):
    """Code on the Pico raised an exception."""


class Repl:
    """A `with` block has the prompt. Before and after it, the Pico serves SCPI to `bench`."""

    def __init__(self, port: "str | Pico | None", timeout: float) -> None:
        self._port, self._timeout = port, timeout
        self.bench = connect(port, timeout)
        self.transport = self.bench._conversation.transport
        #: An emulated Pico behind a port, whose time has nothing to do with the PC's.
        self.served = self.bench.simulated and not self.transport.virtual
        self._patience = max(timeout, _SERVED_PATIENCE_S if self.served else PATIENCE_S)
        #: Once this is set, the block ends with a soft reset, which brings back what is stored.
        self.needs_restart = False
        self._received = bytearray()
        self._tokens = itertools.count(1)

    def __enter__(self) -> None:
        self.interrupt()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, PortLost | NoReply):
            return
        self.interrupt()
        if self.needs_restart:
            self.soft_reset()
        self.run("import islbench; bench = islbench.start()")
        self.transport.write(b"\x02islbench.serve()\r")
        self._read(b"islbench.serve()\r\n", self._patience)

    def now(self) -> float:
        """On Windows, the transport's clock moves in steps of 16 ms."""
        return self.transport.now() if self.transport.virtual else time.perf_counter()

    def interrupt(self) -> None:
        """Get a prompt, whatever the Pico is doing. If it is restarting, open its port again."""
        deadline, seconds = self.now() + self._patience, 0.5
        while self.now() < deadline:
            token = f"ready {next(self._tokens)}"
            try:
                self.transport.write(f"\x03\x03\r\x01print({token!r})\x04".encode())
                self._read(f"{token}\r\n\x04".encode() + _END, seconds)
                return
            except NoReply:
                seconds *= 1.25
            except PortLost:
                self.transport.close()  # at once, or the port may come back under another name
                time.sleep(0.25)
                with suppress(HostError):
                    self.transport = open_transport(self._port, self._timeout)
        raise NoReply(f"{self.transport.name} did not come back in {self._patience:g} s")

    def start(self, code: str, until: bytes) -> bytes:
        self.transport.write(code.encode() + b"\x04")
        return self._read(until, self._patience)

    def run(self, code: str) -> str:
        output, _, error = self.start(code, _END).decode(errors="replace").partition("\x04")
        if error:
            raise Raised(error.strip().splitlines()[-1])
        return output.removeprefix("OK")

    def evaluate(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr(({expression})))").splitlines()[-1])

    def soft_reset(self) -> None:
        """It runs boot.py, and not main.py."""
        self.start("", b"raw REPL; CTRL-B to exit\r\n>")

    def close(self) -> None:
        self.transport.close()

    def _read(self, ending: bytes, seconds: float) -> bytes:
        deadline = self.now() + seconds
        while ending not in self._received:
            if self.now() > deadline:
                raise NoReply(f"{self.transport.name} did not answer in {seconds:g} s")
            self._received += self.transport.read()
        before, _, self._received = self._received.partition(ending)
        return bytes(before)
