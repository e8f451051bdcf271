"""An emulated Pico with what the benchmarks need: timed exchanges, and Python on the target."""

import random
from dataclasses import dataclass

from islbench_host.errors import HostError
from islbench_host.sim.emulated import EmulatedPico

RAW_PROMPT = b"\x04>"
TIMEOUT_MS = 10_000
#: How much longer silicon should take, as it runs the interpreter from flash.
COMMAND_SLOWDOWN, INTERRUPT_SLOWDOWN = 2, 1.4


@dataclass(frozen=True)
class Conditions:
    micropython: str
    bus_time: bool
    slowdown: float = 1

    def target(self, limit: float) -> float | None:
        """Most targets are for a bus that takes no time, and a core at full speed."""
        return None if self.bus_time or self.slowdown > 1 else limit


class Probe:
    """With no chips, a Pico with empty flash at its raw REPL, wired to an ISL97671."""

    def __init__(self, conditions: Conditions, *chips: str) -> None:
        self.random = random.Random(1)
        self._soft_timers = conditions.micropython == "1.25"
        self.pico = EmulatedPico(
            chips or ["ISL97671"],
            blank=not chips,
            started=True,
            micropython=conditions.micropython,
            bus_time=conditions.bus_time,
        )
        self.pico.slowdown = conditions.slowdown
        self.board = self.pico.boards[0]
        for number in range(len(chips), 0, -1):
            self.tell(f"INST:NSEL {number};:BOAR:CHIP {chips[number - 1]}")
        if not chips:
            self.enter_raw_repl()

    def ask(self, line: str) -> str:
        self.pico.write(line.encode() + b"\n")
        return self.pico.read_until(b"\n", TIMEOUT_MS).decode().strip()

    def refusal(self, line: str) -> str | None:
        """Send `line`, drop any reply, and give the error that it caused."""
        self.pico.write(f"{line}\nSYST:ERR?;VERS?\n".encode())
        error = self.pico.read_until(b'";1999.0\n', TIMEOUT_MS).decode().splitlines()[-1]
        if error.startswith("0,"):
            return None
        self.ask("*CLS;*OPC?")
        return error.removesuffix(";1999.0")

    def tell(self, line: str) -> None:
        if error := self.refusal(line):
            raise HostError(f"{line}: {error}")

    def enter_raw_repl(self) -> None:
        self.pico.write(b"\x03")
        self.pico.read_until(b">>> ")
        self.pico.write(b"\x01")
        self.pico.read_until(b"exit\r\n>")

    def leave_raw_repl(self) -> None:
        self.pico.write(b"\x02islbench.serve()\r")
        self.pico.read_until(b"serve()\r\n")

    def python(self, code: str) -> str:
        self.pico.write(code.encode() + b"\x04")
        output, _, error = self.pico.read_until(RAW_PROMPT, TIMEOUT_MS)[2:-2].partition(b"\x04")
        if error:
            raise HostError(error.decode())
        return output.decode().strip()

    def cpu_percent(self) -> float:
        self.pico.run(20)
        before_ns = self.pico.busy_ns
        self.pico.run(400)
        return (self.pico.busy_ns - before_ns) / 400e6 * 100

    def collect_often(self) -> None:
        """Have a short flood meet several collections, as a long one would."""
        self.enter_raw_repl()
        # Without hard timers each poll's frames count too, though they are freed at once.
        self.python(f"import gc; gc.threshold({300_000 if self._soft_timers else 20_000})")
        self.leave_raw_repl()

    def flood(self, lines: list[str]) -> None:
        """Send every line at once, and run until the last has been carried out."""
        self.pico.write("".join(f"{line}\n" for line in lines).encode())
        self.tell("")

    def drift(self) -> None:
        """Idle for a moment, so that what follows meets the poll at any phase."""
        self.pico.run(self.random.uniform(0.1, 2.1))

    def round_trip_ms(self, message: str, ending: bytes = b"\n") -> float:
        self.drift()
        start = self.pico.now_ns
        self.pico.write(message.encode())
        reply = self.pico.read_until(ending)
        if b"Uncaught" in reply:  # MicroPython's report of one that an interrupt did not catch
            raise HostError(f"{message.strip()}: {reply.decode().strip()}")
        return (self.pico.last_output_ns - start) / 1e6
