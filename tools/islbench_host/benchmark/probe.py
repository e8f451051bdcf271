"""An emulated Pico with what the benchmarks need: timed exchanges, and Python on the target."""

import functools
import random
import statistics
from collections.abc import Iterable

from islbench_host.errors import HostError
from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.prepare import prepare

RAW_PROMPT = b"\x04>"


@functools.cache
def saved_flash(chip: str) -> bytes:
    pico = EmulatedPico([chip], started=True)
    prepare(pico)
    return pico.snapshot()


class Probe:
    """With no chip, a Pico with empty flash at its raw REPL, wired to an ISL97671."""

    def __init__(self, chip: str | None = None) -> None:
        self.random = random.Random(1)
        if chip:
            self.pico = EmulatedPico([chip], flash=saved_flash(chip), started=True)
        else:
            self.pico = EmulatedPico(blank=True)
            self.enter_raw_repl()
        self.board = self.pico.boards[0]

    def ask(self, line: str) -> str:
        self.pico.write(line.encode() + b"\n")
        return self.pico.read_until(b"\n", 10_000).decode().strip()

    def tell(self, line: str) -> None:
        error = self.ask(f"{line};:SYST:ERR?")
        if not error.startswith("0,"):
            raise HostError(f"{line}: {error}")

    def enter_raw_repl(self) -> None:
        self.pico.write(b"\x03")
        self.pico.read_until(b">>> ")
        self.pico.write(b"\x01")
        self.pico.read_until(b"exit\r\n>")

    def python(self, code: str) -> str:
        self.pico.write(code.encode() + b"\x04")
        output, _, error = self.pico.read_until(RAW_PROMPT, 10_000)[2:-2].partition(b"\x04")
        if error:
            raise HostError(error.decode())
        return output.decode().strip()

    def drift(self) -> None:
        """Idle for a moment, so that what follows meets the poll at any phase."""
        self.pico.run(self.random.uniform(0.1, 2.1))

    def median_ms(self, messages: Iterable[str], ending: bytes) -> float:
        times = []
        for message in messages:
            self.drift()
            start = self.pico.now_ns
            self.pico.write(message.encode())
            self.pico.read_until(ending)
            times.append((self.pico.last_output_ns - start) / 1e6)
        return statistics.median(times)
