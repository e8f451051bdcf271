"""What every chip has. Its own file adds its rules, its start-up and, with a bus, its switch-on.

Each procedure can be run twice with no harm, which is how the driver finishes one that Ctrl-C or
a bus error broke off.
"""

from islbench.errors import CONFLICT, BenchError
from islbench.planning.rules import Rules
from islbench.wiring.lines import RESET_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.chips.registers import Registers
    from islbench.planning.plan import Plan
    from islbench.ports import Line
    from islbench.wiring.lines import Lines


class Chip:
    """On its own, this is chip NONE."""

    rules = Rules()
    input_role = "PWM"  # the wire that reaches its PWM input
    reset_us = RESET_US
    enable_pulse_us = 0  # of high on its PWM input, where that is what starts it
    flag_role = ""  # the wire that carries /FLAG under pin control
    registers: "Registers"  # only on a chip with a bus

    def __init__(self, lines: "Lines") -> None:
        self.lines = lines
        self.sleep_us = lines.hardware.sleep_us
        self.input: Line = getattr(lines, self.input_role.lower())
        self.flag: Line | None = getattr(lines, self.flag_role.lower(), None)

    def open_registers(self, on_bus: bool) -> "Registers":
        """Its registers for a user's raw access, or the reason why not."""
        if not on_bus:
            self.rules.require_chip()
            if not self.rules.bus_hz:
                raise self.rules.lacks("registers")
            raise BenchError(CONFLICT, "registers need control I2C and power on")
        return self.registers

    def straps(self, plan: "Plan") -> object:
        """What the chip takes from its pins as it starts. A change needs a new start."""
        return plan.by_bus

    def start_up(self, plan: "Plan") -> None:
        """Enable a chip that has reset, with the light off as far as the chip allows.

        Under I2C control, the bus is open at a speed that suits any chip.
        """
        self.lines.enable(self.lines.en)

    def switch(self, plan: "Plan", on: bool) -> None:
        """Under I2C control: put the whole plan in with the light off, and then light it or not."""
        raise NotImplementedError

    def dimming(self, plan: "Plan") -> "Callable[[Plan, int], None]":
        """The procedure that takes a lit chip to another code."""
        return self.send_pulses if plan.by_input else self.registers.dim

    def send_pulses(self, plan: "Plan", code: int) -> None:
        divider = code >> 16 or plan.signal.plain
        self.input.pulse(divider, plan.signal.counts(divider), code & 0xFFFF)

    def send_input(self, plan: "Plan") -> None:
        """Under I2C control the input never stays low, as 28 ms of that erase the registers."""
        code = plan.signal_code() if plan.by_input or plan.mode == "DPST" else 0
        if code:
            self.input.pulse(code >> 16, plan.signal.counts(code >> 16), code & 0xFFFF)
        else:
            self.input.high()
