"""SCPI lines to a Pico, and their replies and errors back, always in step."""

import random
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from islbench.errors import BOARD_LOST, INTERNAL, INVALID_CHARACTER, PRESET_LOST, BenchError
from islbench_host.client.refusals import warn_of
from islbench_host.client.transports import PortLost, Transport
from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.serial_ports import rivalry

_NEXT_ERROR = b"SYST:ERR?\n"
_ERROR = re.compile(r'([+-]?\d+),"(?:[^;]*;)?(.*)"')
_BLOCK = re.compile(rb"#(1\d|2\d{2}|3\d{3}|4\d{4}|5\d{5}|6\d{6})")
_WORTH_A_WARNING = (INTERNAL, PRESET_LOST, BOARD_LOST)

# Ends a stale half line without running it. The firmware rejects a line that is not UTF-8 whole.
# At the REPL, the Home key and a $ make a syntax error of whatever someone left half typed.
_CANCEL = b"\x1b[H$\xff\n"
_INTERRUPT = b"\x03"
_LEAVE_RAW_REPL = b"\x02"
_SERVE = b"import islbench; bench = islbench.start(); islbench.serve()\r"
_TRACEBACK_END = re.compile(rb"\n(\w*(?:Error|Exception)[^\r\n]*)\r\n>>> ")
_STOPPED = (
    "stopped the program that was running on the Pico. If it is your main.py, start it again "
    "with Ctrl-C and Ctrl-D at the REPL, or plug the Pico in again"
)

_FENCE_BITS = 10
_PATIENCE_S = 1.0  # before a silent Pico is interrupted
_SETTLE_S = 0.1  # for Ctrl-C to take effect
_RESCUES = 2
_KEEP_ALIVE_S = 0.1


class NoReply(HostError):
    """The Pico did not answer in time. The port is still usable."""


def _has_stopped_a_program(output: bytearray) -> bool:
    """From what came after a line and Ctrl-C. A REPL echoes the line, and SCPI names itself."""
    if b"KeyboardInterrupt" in output:
        return not re.search(rb'islbench/__init__.py", line \d+, in (start|<module>)', output)
    before, prompt, _ = output.partition(b">>> ")  # a program may catch the interrupt
    return bool(prompt) and b"$" not in before and b"islbench.serve()" not in before


class Conversation:
    def __init__(self, transport: Transport, timeout: float) -> None:
        self.transport = transport
        self.timeout = timeout
        self.lock = threading.RLock()
        self._received = bytearray()
        self._in_step = False
        self._closed = False
        self._keeping_alive = False
        self._last_exchange = transport.now()
        # At random, so that the reply to an earlier program's fence is not taken for ours.
        self._fences = random.SystemRandom().getrandbits(_FENCE_BITS)

    def exchange(self, line: str, extra_s: float = 0) -> tuple[str | None, list[BenchError]]:
        """Send a line. Return its reply, if it has one, and the errors that it caused."""
        if not re.fullmatch(r"[\t -~]*", line):
            raise BenchError(INVALID_CHARACTER, f"{quote(line)} is not one line of plain ASCII")
        with self.lock:
            if self._closed:
                raise PortLost(f"{self.transport.name} has been closed; connect again")
            try:
                if not self._in_step:
                    self._get_in_step()
                self._in_step = False  # and stays so if anything cuts this short
                result = self._exchange(line, self.timeout + extra_s)
            except NoReply as silence:
                raise NoReply(rivalry(self.transport.name) or silence) from None
            self._in_step = True
            self._last_exchange = self.transport.now()
            return result

    def sleep(self, seconds: float) -> None:
        while self._keeping_alive and seconds > _KEEP_ALIVE_S:
            end = self.transport.now() + seconds
            self.transport.sleep(_KEEP_ALIVE_S)
            self._break_silence()
            seconds = max(0, end - self.transport.now())
        self.transport.sleep(seconds)
        if self._keeping_alive:
            self._break_silence()

    @contextmanager
    def keep_alive(self) -> Iterator[None]:
        """Send a query whenever the port has been quiet for a moment, whatever the caller does.

        A thread does that in real time. Virtual time passes only in `sleep`, which does it too.
        """
        if self._keeping_alive:
            yield
            return
        done = threading.Event()

        def in_background() -> None:
            while not done.wait(_KEEP_ALIVE_S):
                # The caller's next command meets the same trouble, and reports it.
                with self.lock, suppress(HostError):
                    if self._in_step and not done.is_set():
                        self._break_silence()

        if not self.transport.virtual:
            threading.Thread(target=in_background, daemon=True).start()
        self._keeping_alive = True
        try:
            yield
        finally:
            self._keeping_alive = False
            done.set()

    def close(self) -> None:
        with self.lock:
            if not self._closed:
                self._closed = True
                self.transport.close()

    def _break_silence(self) -> None:
        if self.transport.now() - self._last_exchange >= _KEEP_ALIVE_S:
            for error in self.exchange("INST:NSEL?")[1]:
                warn_of(error)

    def _exchange(self, line: str, timeout: float) -> tuple[str | None, list[BenchError]]:
        # A failed query has no reply, so the answer to a last SYST:ERR? marks the end. If the
        # line reads the error queue itself, a fence tells the two apart.
        fence, fenced = self._fence() if "ERR" in line.upper() else (b"", "")
        self.transport.write(line.encode() + b"\n" + fence + _NEXT_ERROR)
        reply = None
        while True:
            text = self._line(line, timeout)
            if fenced and text == fenced:
                fenced = ""
            elif not fenced and _ERROR.fullmatch(text):
                return reply, self._errors(text)
            else:
                reply = text

    def _errors(self, text: str) -> list[BenchError]:
        """The error in `text` and those queued behind it."""
        errors = []
        while (error := _ERROR.fullmatch(text)) and int(error[1]):
            errors.append(BenchError(int(error[1]), error[2].replace('""', '"')))
            self.transport.write(_NEXT_ERROR)
            text = self._line("SYST:ERR?", self.timeout)
        if not error:
            raise NoReply(f"{self.transport.name} sent {quote(text)} in place of an error")
        return errors

    def _line(self, asked: str, timeout: float) -> str:
        deadline = self.transport.now() + timeout
        while True:
            block = _BLOCK.match(self._received)  # whose bytes may include line feeds
            block_end = block.end() + int(block[0][2:]) if block else 0
            if (end := self._received.find(b"\n", block_end)) >= 0:
                line = self._received[:end]
                del self._received[: end + 1]
                if block_end == end > 0:
                    return line.decode("latin-1")
                if not line.endswith(b"\r"):  # as MicroPython's own messages do, and no reply
                    return re.sub(r"[^ -~]", "?", line.decode("latin-1"))
            elif not self._receive(deadline):
                raise NoReply(
                    f"no reply to {quote(asked)} in {timeout:g} s; allow a longer timeout"
                )

    def _receive(self, deadline: float) -> bool:
        """Take in what has arrived, and say whether there was still time."""
        if self.transport.now() > deadline:
            return False
        self._received += self.transport.read()
        return True

    def _fence(self) -> tuple[bytes, str]:
        """A line that changes nothing, and its reply, which spells a fresh number in 1s and 2s."""
        self._fences += 1
        bits = [self._fences >> n & 1 for n in range(_FENCE_BITS)]
        line = "INST:" + ";".join("NSEL? MAX" if bit else "NSEL? MIN" for bit in bits) + "\n"
        return line.encode(), ";".join(str(bit + 1) for bit in bits)

    def _get_in_step(self) -> None:
        """Discard all that is stale, and have the Pico serving SCPI whatever it was doing."""
        if not self._answers(b"", min(_PATIENCE_S, self.timeout)):
            self._rescue()
        # Reading *ESR? takes back the command error that _CANCEL has just caused.
        for error in self._exchange("*ESR?", self.timeout)[1]:
            if error.code in _WORTH_A_WARNING:
                warn_of(error)

    def _answers(self, first: bytes, timeout: float) -> bool:
        fence, fenced = self._fence()
        wanted = fenced.encode() + b"\n"
        self._received.clear()
        self.transport.write(first + _CANCEL + fence)
        deadline = self.transport.now() + timeout
        while wanted not in self._received:
            echoed = fence.strip() in self._received  # by the REPL
            if echoed or not self._receive(deadline):
                return False
        self._received.clear()
        return True

    def _rescue(self) -> None:
        name = self.transport.name
        for _ in range(_RESCUES):
            # Twice, since a timer callback may swallow one. No soft reset: that would go dark.
            for _ in range(2):
                self.transport.write(_INTERRUPT)
                deadline = self.transport.now() + _SETTLE_S
                while self._receive(deadline):
                    pass
            if _has_stopped_a_program(self._received):
                warnings.warn(_STOPPED, RuntimeWarning, stacklevel=2)
            if self._answers(_LEAVE_RAW_REPL + _SERVE, self.timeout):
                return
            if failure := _TRACEBACK_END.search(self._received.partition(_SERVE)[2]):
                self.transport.write(_INTERRUPT)  # leave a clean prompt
                cause = ascii(failure[1].decode("latin-1"))
                raise HostError(f"islbench does not start on {name}: {cause}; run islbench install")
            if not self._received:
                break
        raise NoReply(
            f"{name} does not answer; check that it is the Pico and that no other program "
            "reads the port, or plug it in again"
        )
