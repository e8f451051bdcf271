"""Board settings and presets in flash: versioned JSON files, each replaced atomically."""

import json

from islbench.errors import BOARD_LOST, PRESET_LOST, STORAGE, STORAGE_FULL, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.ports import Files, Settings

VERSION = 1
BOARD = "board"
_ENOSPC = 28


def _path(name: str) -> str:
    return "islbench.%s.json" % name


def load(files: "Files", name: str, parse: "Callable[[Settings], Any]") -> "Any":
    """Return what `parse` makes of a file, or None where there is none."""
    try:
        data = files.read(_path(name))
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
        BOARD_LOST if name == BOARD else PRESET_LOST,
        "%s %s and is not used: saving again sets it aside" % (_path(name), trouble),
    )


def save(
    files: "Files", name: str, content: "Settings", parse: "Callable[[Settings], Any]"
) -> None:
    path = _path(name)
    draft = path + ".new"
    content["version"] = VERSION
    try:
        files.write(draft, json.dumps(content).encode())
        try:
            load(files, name, parse)
        except BenchError:
            _set_aside(files, path)
        files.rename(draft, path)
    except OSError as error:
        try:
            files.remove(draft)
        except OSError:
            pass
        if error.args[0] == _ENOSPC:
            raise BenchError(STORAGE_FULL, "nothing was saved: delete some files from the Pico")
        raise BenchError(STORAGE, "nothing was saved: flash error %s" % error.args[0])


def _set_aside(files: "Files", path: str) -> None:
    number = 1
    while files.read("%s.kept%d" % (path, number)) is not None:
        number += 1
    files.rename(path, "%s.kept%d" % (path, number))
