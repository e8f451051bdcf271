"""What a product must do to its chip, in no language yet."""

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from islbench_host.datasheets.record import Chip
from islbench_host.datasheets.registers import decode
from islbench_host.sim.signals import Drive

WIDTH = 100


class Pin(NamedTuple):
    name: str
    drive: Drive


class Pwm(NamedTuple):
    name: str
    period_ns: int
    high_ns: int | str  # a string is an expression, which reads the same in C and in Python


class Wait(NamedTuple):
    us: int
    why: str = ""


class Write(NamedTuple):
    register: int
    value: int | str
    kept: int = 0  # reserved bits, which are written as they are found


Step = Pin | Pwm | Wait | Write


class Dimming(NamedTuple):
    """With two levels, `steps` has a write for each, and the one that falls must go first."""

    levels: dict[str, list[tuple[int, int]]]  # the spans of values that each may take
    steps: list[Step]
    advice: str = ""

    @property
    def about(self) -> str:
        top = math.prod(spans[-1][1] for spans in self.levels.values())
        spans = "; ".join(
            f"{name} is " + ", or ".join(f"{a} to {b}" if a < b else str(a) for a, b in spans)
            for name, spans in self.levels.items()
        )
        share = f"{' * '.join(self.levels)} / {top}"
        return f"Once started, the brightness is {share}, where {spans}. {self.advice}".rstrip()

    def refuses(self, either: str, both: str) -> str:
        """The condition for an unsigned level that is not allowed, given the two operators."""
        tests = []
        for name, spans in self.levels.items():
            tests += [f"{name} < {spans[0][0]}"] if spans[0][0] else []
            for (_, below), (above, _) in zip(spans, spans[1:], strict=False):
                tests.append(f"({name} > {below} {both} {name} < {above})")
            tests.append(f"{name} > {spans[-1][1]}")
        return f" {either} ".join(tests)


class Fault(NamedTuple):
    name: str
    bit: int
    meaning: str


@dataclass(frozen=True, kw_only=True)
class Procedures:
    chip: Chip
    notes: list[str]  # paragraphs on the settings and the wiring
    wires: dict[str, str]  # the bench's wire to each pin that the steps name
    gpios: dict[str, int]  # of each of the bench's wires
    address: int  # 0 under pin control
    bus_hz: int
    start: list[Step]
    dimming: Dimming
    shut_down: list[Step]
    faults: list[Fault]
    about_faults: str
    status: int | None  # the register that has the faults, all but RESET
    switch: tuple[int, int]  # the register and the bit of BL_CTL, which a reset clears
    flag: str | None  # the pin that is low after a fault

    @property
    def steps(self) -> list[Step]:
        return [*self.start, *self.dimming.steps, *self.shut_down]

    @property
    def alarms(self) -> int:
        """The bits of `status` that are faults."""
        return sum(fault.bit for fault in self.faults) & 0xFF

    @property
    def registers(self) -> list[int]:
        written = {step.register for step in self.steps if isinstance(step, Write)}
        return sorted(written if self.status is None else {*written, self.status})

    def symbol(self, register: int) -> str:
        return _identifier(self.chip.registers[register].name)

    def comment(self, step: Step) -> str:
        """Why a step is there, or what it puts in each field."""
        if isinstance(step, Wait):
            return step.why
        if isinstance(step, Pwm) and isinstance(step.high_ns, int):
            return f"{1e9 / step.period_ns:.6g} Hz, {100 * step.high_ns / step.period_ns:.4g}%"
        if not isinstance(step, Write):
            return ""
        if isinstance(step.value, str):
            return ", ".join(bits.name for bits in self.chip.registers[step.register].fields)
        (register,) = decode(self.chip.name, {step.register: step.value})
        # Only a quantity is worth spelling out. The other meanings are worded for a read.
        return ", ".join(
            f"{field.name}={field.value}" + f" ({field.meaning})" * field.meaning[0].isdigit()
            for field in register.fields
        )


def _identifier(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_").upper()


def pin_symbol(name: str) -> str:
    return f"PIN_{_identifier(name)}"


def byte(value: int | str) -> str:
    return value if isinstance(value, str) else f"0x{value:02X}"


def wrap(paragraphs: list[str], prefix: str = "") -> str:
    filled = (
        textwrap.fill(text, WIDTH, initial_indent=prefix, subsequent_indent=prefix)
        for text in paragraphs
    )
    return f"\n{prefix.rstrip()}\n".join(filled)


def commented(rows: list[tuple[str, str]], form: str, indent: str = "") -> Iterator[str]:
    """Lines of code, each with its comment beside it, or above it if there is no room."""
    for code, comment in rows:
        line = (indent + code).rstrip()
        if comment and len(beside := f"{line}  {form.format(comment)}") <= WIDTH:
            line = beside
        elif comment:
            margin = line.removesuffix(line.lstrip())
            for part in textwrap.wrap(comment, WIDTH - len(margin + form.format(""))):
                yield margin + form.format(part)
        yield line
