"""The functions that read and clear faults. The bench only polls, so they are not recorded."""

from islbench_host.datasheets.record import Chip
from islbench_host.export.procedures import Function, Give, Write
from islbench_host.export.text import byte

Faults = tuple[dict[str, tuple[int, str]], dict[str, Function]]

_READ = "The faults as bits, so 0 if there are none."
_FAILED = (
    "The channels that the chip has switched off as open or shorted, with bit 0 for CH0. Ask"
    " while the light is above 0%, as a dark chip may name them all."
)
_CLEAR = (
    "Try the failed channels again with the others lit, and clear FAULT. If a fault stays"
    " although its cause has gone, start the chip again."
)
BY_FLAG: Faults = (
    {"FLAG": (0x01, "a fault has occurred, and only a new start clears it")},
    {"read_faults": Function(_READ, [Give("1 - flag()", "/FLAG is low after a fault")])},
)


def by_bus(chip: Chip, channels: list[int]) -> Faults:
    """The registers are those of FN7631.3 table 2A. An ISL97694A has only BL_CTL."""
    reports = 0x09 in chip.registers
    faults = {
        bits.name: (1 << bits.low, bits.meaning[1])
        for bits in (chip.registers[0x02].fields if reports else [])
        if not callable(bits.meaning) and bits.meaning[0] == "ok"
    }
    status = f"(read(0x02) & {byte(sum(bit for bit, _ in faults.values()))}) | " * reports
    faults["RESET"] = (0x100, "the chip has reset, as after undervoltage: start it again")
    read = Give(status + "((~read(0x01) & 0x01) << 8)", "only a clear BL_CTL shows a reset")
    functions = {"read_faults": Function(_READ, [read])}
    if reports:
        mask = sum(1 << number for number in channels)
        none = Give("0", "neither 1_CH_SD nor 2_CH_SD", when="(read(0x02) & 0x30) == 0")
        failed = Give(f"~read(0x09) & {byte(mask)}", "enabled, and yet not healthy")
        functions["read_failed_channels"] = Function(_FAILED, [none, failed])
        disable = Write(0x09, f"read(0x09) & {byte(mask)}", "disable those that failed")
        functions["clear_faults"] = Function(_CLEAR, [disable, Write(0x09, mask), Write(0x02, 0)])
    return faults, functions
