"""What the four chips with a bus have in common: BRIGHTNESS, CONTROL, and reading back."""

from islbench.errors import HARDWARE, OUT_OF_RANGE, BenchError
from islbench.wiring.bus import BL_CTL as BL_CTL
from islbench.wiring.bus import CONTROL as CONTROL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.planning.plan import Plan
    from islbench.ports import Settings
    from islbench.wiring.bus import Bus

BRIGHTNESS = 0x00


class Registers:
    addresses: "tuple[int, ...]" = ()
    dimming: "tuple[int, ...]" = ()  # those that `dim` writes
    channels = -1  # the register that enables them, if there is one
    watched = CONTROL  # the register that each poll reads
    alarms = 0  # its bits that are faults

    def __init__(self, bus: "Bus") -> None:
        self.bus = bus
        self.promised = bytearray(16)  # by register, the bits that must read back as written
        self.staged = bytearray(4)  # register, value, register, value
        self.warnings: dict[int, str] = {}  # by register, failed checks that are switched off

    def forget(self) -> None:
        """The chip is about to start from its reset values."""
        self.promised[:] = self.bus.written[:] = bytes(16)
        self.warnings.clear()

    def identify(self, plan: "Plan", *reset_values: "tuple[int, int, int]") -> None:
        """Check (register, bits, value) of a chip that has just started."""
        for register, bits, value in reset_values:
            found = self.bus.read(register)
            if found & bits != value:
                self.warnings[-1] = detail = (
                    "not a freshly reset %s (register 0x%02X reads 0x%02X): check the chip's name "
                    "and its EN wire" % (plan.rules.name, register, found)
                )
                if plan.settings["identity_check"]:
                    raise BenchError(HARDWARE, detail + ", or see bench.identity_check")

    def verify(self, plan: "Plan", registers: "tuple[int, ...]") -> None:
        """Read back what was written."""
        bus = self.bus
        for register in registers:
            if bits := self.promised[register]:
                found, written = bus.read(register), bus.expected
                if (found ^ written) & bits and not self.excuses(register, found, written):
                    self.warnings[register] = detail = (
                        "register 0x%02X does not hold its value: 0x%02X was written, and it reads "
                        "0x%02X" % (register, written, found)
                    )
                    if plan.settings["write_check"]:
                        raise BenchError(HARDWARE, detail + "; see bench.write_check")

    def dim(self, plan: "Plan", code: int) -> None:
        two, staged = self.stage(plan, code), self.staged
        self.bus.write(staged[0], staged[1])
        if two:
            self.bus.write(staged[2], staged[3])

    def require(self, register: int, chip: str) -> None:
        if register not in self.addresses:
            listed = ", ".join([str(address) for address in self.addresses])
            raise BenchError(OUT_OF_RANGE, "%s has registers %s" % (chip, listed))

    def write_raw(self, register: int, value: int) -> None:
        """Put the very byte in, spare bits and all."""
        self.bus.write(register, value)

    # What each kind of chip does in its own way.

    def excuses(self, register: int, found: int, written: int) -> bool:
        """Whether a healthy chip may read this in place of what was written."""
        return False

    def is_steady(self, status: int) -> bool:
        """Whether any new fault would change the watched register from this."""
        return True

    def read_faults(self, status: int, seen: int, healthy: int) -> int:
        """The fault bits, from the watched register and the bits that polls have seen in it.

        After a trip the bus is closed, and `healthy` is what `channels` read. Or else it is -1.
        """
        raise NotImplementedError

    def stage(self, plan: "Plan", code: int) -> bool:
        """Put the write that reaches a code in `staged`, and say whether a second follows it.

        It does not write, as that would be one call too many on the stack of an interrupt.
        """
        raise NotImplementedError

    def retry(self, failed: int) -> None:
        """Give channels that have faulted out another chance."""

    def decode(self, plan: "Plan", register: int, value: int) -> "Settings":
        """The changes of settings that a raw write stands for, `output` among them."""
        raise NotImplementedError
