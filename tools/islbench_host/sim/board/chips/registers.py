"""Registers that simply hold what is written."""

from dataclasses import dataclass, field

from islbench_host.sim.board.power.stage import Demand, PowerStage
from islbench_host.sim.board.rules import Rules

# Every chip with a bus has these.
CONTROL = 0x01
BL_CTL = 0x01


@dataclass(frozen=True)
class Layout:
    """Each field is by register."""

    defaults: dict[int, int] = field(default_factory=dict)
    reserved: dict[int, int] = field(default_factory=dict)  # bits that need not read back
    may_read_1: dict[int, int] = field(default_factory=dict)  # those not promised to read 0


class Registers:
    def __init__(self, layout: Layout, stage: PowerStage, rules: Rules) -> None:
        self.layout = layout
        self._stage, self._rules = stage, rules
        self._quirks, self._alarm = stage.quirks, stage.alarm
        #: What a read of each register gives.
        self.values: dict[int, int] = {}
        self.reset()

    @property
    def switched_on(self) -> bool:
        return bool(self.stored.get(CONTROL, 0) & BL_CTL)

    def reset(self) -> None:
        self.stored = dict(self.layout.defaults)

    def write(self, register: int, value: int) -> None:
        self.stored[register] = value

    def refresh(self, demand: Demand) -> None:
        self.values = {r: self.as_read(r, value) for r, value in self._contents(demand).items()}

    def as_read(self, register: int, value: int) -> int:
        if self._quirks.reserved_bits_read_0:
            return value & ~self.layout.reserved.get(register, 0)
        if self._quirks.reserved_bits_read_1:
            return value | self.layout.may_read_1.get(register, 0)
        return value

    def _contents(self, demand: Demand) -> dict[int, int]:
        return dict(self.stored)
