"""The raw registers, and which reading of its datasheet the chip followed.

A word in brackets is the quirk that makes the model behave in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from islbench_host.datasheets.record import Chip
from islbench_host.datasheets.registers import decode
from islbench_host.runs.selftest.results import NOTE, Result

Dump = dict[int, int]

_CONFIG, _CHANNELS = 0x08, 0x09
_NEEDS_A_FAULT = "not seen: with VIN off, disconnect one string, and run the self-test again"


@dataclass
class Observations:
    """A dump is empty where the self-test did not get that far."""

    reset: Dump = field(default_factory=dict)
    lit: Dump = field(default_factory=dict)
    at_0_percent: Dump = field(default_factory=dict)
    off: Dump = field(default_factory=dict)
    all_out: Dump = field(default_factory=dict)  # the one enabled string has failed
    takes_brightness_while_off: bool | None = None
    fault_after_s: float | None = None  # from switch-on until a bad string was reported
    cycle_s: float = 0.0


def field_value(chip: Chip, dump: Dump, name: str) -> int | None:
    fields = (bits for register in decode(chip.name, dump) for bits in register.fields)
    return next((bits.value for bits in fields if bits.name == name), None)


def notes(chip: Chip, seen: Observations) -> Iterator[Result]:
    dumps = {
        "after reset": seen.reset,
        "lit": seen.lit,
        "at 0%": seen.at_0_percent,
        "switched off": seen.off,
        "all strings out": seen.all_out,
    }
    for moment, dump in dumps.items():
        if dump:
            yield Result(moment, NOTE, " ".join(f"0x{a:02X}=0x{v:02X}" for a, v in dump.items()))
    for point, reading in _readings(chip, seen):
        yield Result(point, NOTE, reading)


def _readings(chip: Chip, seen: Observations) -> Iterator[tuple[str, str]]:
    if seen.takes_brightness_while_off is not None:
        verb = "takes" if seen.takes_brightness_while_off else "does not take"
        yield "write while off", f"register 0x00 {verb} a write while BL_CTL is 0"
    if _CHANNELS in seen.reset:
        mask = "gives the mask, as the register table says [channels_read_back_when_off]"
        zero = "reads 0 while the light is off, as the text on register 0x01 says"
        yield "0x09 after reset", mask if seen.reset[_CHANNELS] & 0x3F else zero
        if reading := _unspecified_bits(chip, seen.reset[_CONFIG]):
            yield "0x08 other bits", reading
    if _CHANNELS in seen.at_0_percent and field_value(chip, seen.at_0_percent, "BL_CTL"):
        zero = "reads 0 [channels_read_0_at_0_percent]"
        good = seen.at_0_percent[_CHANNELS] & 0x3F
        yield "0x09 at 0%", "gives the good channels" if good else zero
        yield "BL_STAT at 0%", _bl_stat(chip, seen.at_0_percent, "bl_stat_clears_at_0_percent")
    if _CHANNELS in seen.lit:
        yield "BL_STAT, all out", _bl_stat(chip, seen.all_out, "bl_stat_clears_when_all_out")
        yield "soft start", _soft_start(seen)
    if chip.name == "ISL97671" and seen.reset:
        yield "PWM pin low", "not seen: the bench keeps it high, which suits either reading"


def _unspecified_bits(chip: Chip, byte: int) -> str:
    register = chip.registers[_CONFIG]
    bits = ~register.reset_bits & 0xFF
    if not bits:
        return ""
    found, default = byte & bits, register.reset[0] & bits
    if found == default:
        return f"bits 0x{bits:02X} read 0x{found:02X}, as the datasheet's default has them"
    quirk = {
        0x00: "reserved_bits_read_0",
        0x38: "reserved_bits_read_1",
        0x08: "config_resets_to_0x0f",
    }
    known = f" [{quirk[found]}]" if found in quirk else ""
    return f"bits 0x{bits:02X} read 0x{found:02X}, not the default 0x{default:02X}{known}"


def _bl_stat(chip: Chip, dump: Dump, quirk: str) -> str:
    if not dump:
        return _NEEDS_A_FAULT
    return "stays set" if field_value(chip, dump, "BL_STAT") else f"clears [{quirk}]"


def _soft_start(seen: Observations) -> str:
    if seen.fault_after_s is None:
        return _NEEDS_A_FAULT
    found = f"a bad string was reported within {seen.fault_after_s * 1000:.0f} ms at 10%"
    # Stretched in full, 8 ms take 80 ms at 10%. The time-out of six cycles follows them.
    if seen.fault_after_s > 6 * seen.cycle_s + 0.045:
        return f"stretched by a low duty: {found} [slow_soft_start]"
    return f"not stretched by a low duty: {found}"
