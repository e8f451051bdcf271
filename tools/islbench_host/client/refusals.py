"""The Pico's errors in each front end's own words: BOARd:CHIP in SCPI is bench.chip in Python."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from islbench.errors import MISSING_FEATURE, UNDEFINED_HEADER, BenchError
from islbench.scpi.commands import COMMANDS
from islbench.settings import SETTINGS, TABLE

_ROWS = [row.split() for row in COMMANDS.decode().strip().splitlines()]
_IN_PYTHON = {
    re.sub(r"\[.*?\]|\?", "", header): name
    for header, name in [
        *((row[0], row[1]) for row in _ROWS if row[1].startswith("bench.")),
        *((setting.header, f"bench.{setting.name}") for setting in TABLE),
    ]
}
#: Patterns in Python's words, in the order in which they are replaced.
_ON_THE_COMMAND_LINE = {
    r"set bench\.(\w+) to (\w+)": r"islbench set \1=\2",
    r"(burn-in stop, or )?bench\.stop_burn_in(\(\))?": "islbench burn-in stop",
    r"bench\.faults": "islbench status",
    r"give VOLT (.*)bench\.sense": r"give the voltage input \1islbench set sense_voltage=<number>",
    r"give CURR (.*)bench\.sense": r"give the current input \1islbench set sense_current=<number>",
    r"give LIGH (.*)bench\.sense": r"give the light input \1islbench set sense_light=<number>",
    r"bench\.sense": "islbench set sense_voltage=<number> or the like",
    r"abort the fade or list": r"\g<0> (islbench send ABORt)",
    r"disarm it": r"\g<0> (islbench send ABORt:ACQuire)",
    rf"bench\.({'|'.join(SETTINGS)})": r"the setting \1",
}


class OldFirmware(BenchError):
    """The Pico runs a release that lacks a setting."""


@contextmanager
def known_to_the_pico(feature: str) -> Iterator[None]:
    """Older firmware lacks some settings. `status` leaves them out, as it does for a chip."""
    try:
        yield
    except BenchError as error:
        if error.code != UNDEFINED_HEADER:
            raise
        advice = f"the Pico's firmware is too old for {feature}: run islbench install"
        raise OldFirmware(MISSING_FEATURE, advice) from None


def raise_first(reply: str | None, errors: list[BenchError]) -> str | None:
    if errors:
        # A command error quotes the SCPI that was sent.
        first, *rest = (
            BenchError(e.code, _in_python(e.detail)) if e.code <= -200 else e for e in errors
        )
        for later in rest:
            first.add_note(f"and then: {later.detail}")
        raise first
    return reply


def warn_of(error: BenchError) -> None:
    """Pass on an error that no command of ours caused."""
    warnings.warn(f"the Pico reports: {_in_python(error.detail)}", RuntimeWarning, stacklevel=2)


def on_the_command_line(text: str) -> str:
    for pattern, words in _ON_THE_COMMAND_LINE.items():
        text = re.sub(rf"\b{pattern}(?!\w)", words, text)
    return text


def _in_python(text: str) -> str:
    return re.sub(r"(\*?\w+(?::\w+)*)\??", lambda word: _IN_PYTHON.get(word[1], word[0]), text)
