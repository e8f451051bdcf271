"""A chip that is driven by its pins. All seven build on this.

Every step here can be run twice with no harm, which is how the driver finishes one that Ctrl-C
or a bus error broke off.
"""

from islbench.chips.rules import Rules
from islbench.faults import FLAGGED
from islbench.wiring import PULL_UP, RESET_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.plan import Plan
    from islbench.errors import BenchError
    from islbench.ports import Callback, Line, Settings
    from islbench.wiring import Lines


class Chip(Rules):
    input_role = "PWM"  # the wire that reaches its PWM input
    enable_role = "EN"  # the wire that enables it
    flag_role = ""  # the wire that carries /FLAG under pin control
    address = 0
    registers: "tuple[int, ...]" = ()
    reset_us = RESET_US
    start_us = 0  # from enable to ready
    low_shuts_down = False  # a PWM input that stays low is a shutdown

    awake = False
    on_bus = False  # awake, and under I2C control

    def attach(self, lines: "Lines", on_flag: "tuple[Callback, Callback]") -> None:
        self._lines = lines
        self._sleep_us = lines.hardware.sleep_us
        self._on_flag = on_flag
        self._input: Line = getattr(lines, self.input_role.lower())
        self._flag: Line | None = getattr(lines, self.flag_role.lower(), None)
        self._straps: object = None
        self.registers = self.registers  # found sooner here than up the classes

    def reports_faults(self, plan: "Plan") -> bool:
        return bool(self.flag_role)

    def zero_shuts_down(self, plan: "Plan") -> bool:
        return self.low_shuts_down and not plan.by_bus

    def wake(self, plan: "Plan") -> None:
        """Enable the chip, with the light off as far as the chip allows."""
        if self._straps not in (None, plan.straps):
            self.shut_down()
        if not self._lines.active:
            self._straps = None
        if not self.awake:
            self._lines.activate(self.reset_us)
            if self._straps is None:  # or else the enable may be high already
                self._prepare(plan)
                self._straps = plan.straps
            self._start(plan)
            self.awake = True

    def apply(self, plan: "Plan", lit: bool) -> None:
        if self.zero_shuts_down(plan) and not (lit and plan.code):
            self.shut_down()
            return
        self.wake(plan)
        if lit:
            plan.signal.send(self._input, plan.code)
        else:
            self._input.low()

    def dim(self, plan: "Plan", code: int) -> bool:
        """Change the brightness of a lit chip. False where that takes a whole `apply`."""
        if self.low_shuts_down and not (code and plan.code):
            return False
        plan.signal.send(self._input, code)
        return True

    def poll(self) -> int:
        """Return the fault bits of a chip that is awake."""
        return FLAGGED if self._flag and not self._flag.read() else 0

    def alarmed(self) -> bool:
        """Whether it shows any fault. An interrupt may ask this at any moment."""
        return bool(self.poll())

    def shut_down(self) -> None:
        """Take EN low. This never fails and never waits."""
        self.awake = self.on_bus = False
        self._lines.drop()

    # What a chip with registers can do besides.

    def select(self, mask: int) -> None:
        """Enable these channels."""

    def retry(self, plan: "Plan", channels: int) -> None:
        """Give channels that have faulted out another chance."""

    def recover(self) -> None:
        """Free the bus after a failure."""

    def verify(self, plan: "Plan") -> None:
        """Check that the chip still holds what was written."""

    def read(self, register: int) -> int:
        raise self._unreachable()

    def interpret(self, plan: "Plan", register: int, value: int) -> "Settings":
        """The changes of settings that a raw write stands for, `output` among them."""
        raise self._unreachable()

    def check_raw(self, plan: "Plan", register: int, value: int) -> None:
        """Refuse a raw write that would defeat the plan that it led to."""

    def write_raw(self, register: int, value: int) -> None:
        """Put the very byte in, spare bits and all, once its meaning has been applied."""
        raise self._unreachable()

    def _unreachable(self) -> "BenchError":
        self.require("registers")
        return self._lacks("registers")

    def _prepare(self, plan: "Plan") -> None:
        self._input.low()
        self._set_straps(plan)
        if self._flag:
            self._flag.release(PULL_UP)
            self._flag.on_fall(self._on_flag)

    def _start(self, plan: "Plan") -> None:
        self._lines.enable(getattr(self._lines, self.enable_role.lower()), self.start_us)

    def _set_straps(self, plan: "Plan") -> None:
        """Set the pins that the chip reads as it wakes."""


NONE = Chip  # with no modes, it refuses everything
