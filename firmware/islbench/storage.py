"""Reading the versioned JSON files in which board settings and presets are kept."""

import json

from islbench.errors import BOARD_LOST, PRESET_LOST, BenchError
from islbench.settings import SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.ports import Files, Settings

VERSION = 1
BOARD_FILE = "board"


def path_of(name: str) -> str:
    return "islbench.%s.json" % name


def load(files: "Files", name: str, parse: "Callable[[Settings], Any]") -> "Any":
    """Return what `parse` makes of a file, or None where there is none."""
    try:
        data = files.read(path_of(name))
        if data is None:
            return None
        content = json.loads(data)
        if content["version"] == VERSION:
            return parse(content)
        newer = content["version"] > VERSION
    except Exception:  # whatever is in the file, it must not stop the boot
        newer = False
    trouble = "needs a newer islbench" if newer else "is damaged"
    raise BenchError(
        BOARD_LOST if name == BOARD_FILE else PRESET_LOST,
        "%s %s and is not used: saving again sets it aside" % (path_of(name), trouble),
    )


def parse_drivers(content: "Settings", keys: "list[str]") -> "list[Settings]":
    """The chip of each driver, and those of `keys` that the file has."""
    first, second = content["drivers"]
    return [
        {
            key: SETTINGS[key].check(stored[key])
            for key in ["chip"] + [k for k in keys if k in stored]
        }
        for stored in (first, second)
    ]
