"""Errors in each front end's own words: BOARd:CHIP in SCPI is bench.chip in Python."""

import re

from islbench.scpi.commands import COMMANDS
from islbench.settings import TABLE

_ROWS = [row.split() for row in COMMANDS.decode().strip().splitlines()]
_NAMES = {
    re.sub(r"\[.*?\]|\?", "", header): name
    for header, name in [
        *((row[0], row[1]) for row in _ROWS if row[1].startswith("bench.")),
        *((setting.header, f"bench.{setting.name}") for setting in TABLE),
    ]
}
_COMMAND_LINES = {
    **{f"bench.{setting.name}": setting.name for setting in TABLE},
    "bench.faults": "islbench status",
    "bench.clear_faults": "islbench clear",
    "bench.sense": "islbench set sense_<input>=<units for each volt>",
    "bench.pin": "islbench set pin_<role>=<GPIO>",
    "bench.save_board": "islbench set --save",
}


def in_python(text: str) -> str:
    return re.sub(r"(\*?\w+(?::\w+)*)\??", lambda word: _NAMES.get(word[1], word[0]), text)


def on_the_command_line(text: str) -> str:
    """From Python's words."""
    text = re.sub(r"\bset bench\.(\w+) to (\w+)", r"islbench set \1=\2", text)
    return re.sub(r"\bbench\.\w+", lambda name: _COMMAND_LINES.get(name[0], name[0]), text)
