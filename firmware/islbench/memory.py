"""Saving the board, and saving and recalling presets. Each file is replaced atomically."""

import json

from islbench import storage
from islbench.chips.rules import OPTIONAL
from islbench.errors import CONFLICT, STORAGE, STORAGE_FULL, BenchError
from islbench.settings import BOARD, SOURCE, WATCH, names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.driver import Driver
    from islbench.ports import Files, Settings
    from islbench.rig import Rig

_ENOSPC = 28


def save_board(rig: "Rig") -> None:
    drivers = [_stored(driver, names(BOARD)) for driver in rig.drivers]
    content = {"drivers": drivers, "pins": rig.pins, "sense": rig.sense}
    _save(rig.hardware.files, storage.BOARD_FILE, content, rig.parse_board)


def save_preset(rig: "Rig", number: int) -> None:
    drivers = [_stored(driver, ["chip"] + names(SOURCE, WATCH)) for driver in rig.drivers]
    _save(rig.hardware.files, "preset%d" % number, {"drivers": drivers}, _parse_preset)


def recall_preset(rig: "Rig", number: int) -> None:
    stored = storage.load(rig.hardware.files, "preset%d" % number, _parse_preset)
    if not stored:
        raise BenchError(CONFLICT, "preset %d is empty: save it first" % number)
    for index, driver in enumerate(rig.drivers):
        settings, chip, board = stored[index], driver.chip, driver.plan.settings
        name = settings.pop("chip")
        if name not in (chip.name, "NONE"):
            raise BenchError(CONFLICT, "this preset needs an %s as driver %d" % (name, index + 1))
        for key in settings:
            settings[key] = chip.accept(key, settings[key], board)
        if settings:
            settings.setdefault("current", chip.full_scale(board))
            settings.setdefault("channels", board["strings"])
    rig.change_both(stored)


def _parse_preset(content: "Settings") -> "list[Settings]":
    return storage.parse_drivers(content, names(SOURCE, WATCH))


def _stored(driver: "Driver", keys: "list[str]") -> "Settings":
    chip, settings = driver.chip, dict(driver.plan.settings)
    if not chip.modes:
        return {"chip": chip.name}
    if driver.player.sequence:
        settings.update(driver.player.position())
    # Full current and all strings are left unsaid, so that they follow the board.
    if driver.plan.peak == 255:
        del settings["current"]
    if settings["channels"] == settings["strings"]:
        del settings["channels"]
    had = [key for key in keys if key in chip.features or key not in OPTIONAL]
    return {key: settings[key] for key in had if key in settings}


def _save(
    files: "Files", name: str, content: "Settings", parse: "Callable[[Settings], Any]"
) -> None:
    path = storage.path_of(name)
    draft = path + ".new"
    content["version"] = storage.VERSION
    try:
        files.write(draft, json.dumps(content).encode())
        try:
            storage.load(files, name, parse)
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
