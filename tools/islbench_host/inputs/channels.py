"""Channels as people write them, on the command line and in step files."""

import re

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote

ALL = {"all", "alle", "tous", "toutes", "todos", "全部", "全て", "すべて", "все"}
NONE = {"none", "keine", "aucun", "aucune", "ninguno", "无", "なし"}
LAST_CHANNEL = 6
_FULL_MASK = 0x3F


def parse(text: str) -> tuple[int, ...] | None:
    """0,2:4, 0 2-4, CH3, (@1,4:6) or none as numbers, and all as None."""
    typed = text.strip().casefold()
    if typed in ALL | NONE:
        return None if typed in ALL else ()
    channels: set[int] = set()
    bare = re.sub(r"\s*[:\u2013~\u301c-]\s*", ":", re.sub(r"^\(@(.*)\)$|ch", r"\1", typed))
    for part in re.split(r"[\s,;\u3001]+", bare.strip()):
        # A spreadsheet takes 2:4 for a time of day, and saves it as 2:04 or 02:04:00.
        found = re.fullmatch(r"([0-9]{1,2})(?::([0-9]{1,2})(?::00)?)?", part)
        if not found:
            raise HostError(
                f"{quote(text)} is not a channel or a list of channels 0-{LAST_CHANNEL}: "
                "write it like 0,2:4, all or none"
            )
        ends = [int(end) for end in found.groups() if end]
        channels.update(range(min(ends), max(ends) + 1))
    return tuple(sorted(channels))


def parse_mask(text: str, in_hex: bool) -> tuple[int, ...] | None:
    """The same from bits, with channel 0 in bit 0."""
    if text in ALL | NONE:
        return parse(text)
    number = "0x" + text.removeprefix("0x") if in_hex else text.removesuffix(".0")
    if re.fullmatch(r"0+1[01]+", number):
        raise HostError(f"mask {quote(text)} is ambiguous: write 0b{text} if it is binary")
    number = re.sub(r"^0+(?=[0-9])", "", number)
    if not re.fullmatch(r"0x[0-9a-f]+|0b[01]+|[0-9]{1,2}", number) or int(number, 0) > _FULL_MASK:
        raise HostError(f"mask {quote(text)} is not 0-63, 0x00-0x3F or 0b000000-0b111111")
    return tuple(bit for bit in range(_FULL_MASK.bit_length()) if int(number, 0) >> bit & 1)
