"""What a product must do to its chip, in no language yet.

A value that is a string is an expression that reads the same in C and in Python. In it,
`read(0x02)` stands for a register and `flag()` for the level of /FLAG.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from islbench_host.datasheets.record import Chip
from islbench_host.export.text import byte, symbol
from islbench_host.sim.signals import Drive


class Pin(NamedTuple):
    name: str
    drive: Drive
    why: str = ""


class Pwm(NamedTuple):
    name: str
    period_ns: int
    high_ns: int | str
    why: str = ""


class Wait(NamedTuple):
    us: int
    why: str = ""


class Write(NamedTuple):
    register: int
    value: int | str
    why: str = ""
    when: str = ""  # the condition, if it has one


class Give(NamedTuple):
    """End the function with a number."""

    value: str
    why: str = ""
    when: str = ""


Step = Pin | Pwm | Wait | Write | Give
Spans = list[tuple[int, int]]


class Function(NamedTuple):
    about: str
    steps: list[Step]
    levels: dict[str, Spans] = {}  # the values that each argument takes

    def refuses(self, signed: bool) -> list[str]:
        """The conditions for a level that is not allowed."""
        tests = []
        for name, spans in self.levels.items():
            tests += [f"{name} < {spans[0][0]}"] if signed or spans[0][0] else []
            for (_, below), (above, _) in zip(spans, spans[1:], strict=False):
                tests.append(f"({name} > {below} and {name} < {above})")
            tests.append(f"{name} > {spans[-1][1]}")
        return tests


@dataclass(frozen=True, kw_only=True)
class Procedures:
    chip: Chip
    notes: list[str]  # paragraphs on the settings and the wiring
    wires: dict[str, str]  # the bench's wire to each pin that the steps name
    gpios: dict[str, int]  # of each of the bench's wires
    address: int  # 0 under pin control
    bus_hz: int
    functions: dict[str, Function]
    faults: dict[str, tuple[int, str]]  # the bit and the meaning of each

    @property
    def steps(self) -> list[Step]:
        return [step for function in self.functions.values() for step in function.steps]

    @property
    def registers(self) -> dict[int, str]:
        """The symbols of those that are written."""
        written = sorted({step.register for step in self.steps if isinstance(step, Write)})
        return {number: symbol(self.chip.registers[number].name) for number in written}

    def spell(self, value: int | str, read: str, flag: str) -> str:
        """An expression in a language, given its forms for `read` and `flag`."""
        text = byte(value).replace("flag()", flag)
        return re.sub(r"read\((\w+)\)", lambda at: read % self.registers[int(at[1], 16)], text)
