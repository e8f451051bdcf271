"""Saving the board, and saving and recalling presets."""

import json

from islbench.bench.storage import BOARD_FILE, VERSION, load, parse_board, parse_drivers
from islbench.errors import CONFLICT, OUT_OF_MEMORY, STORAGE, STORAGE_FULL, BenchError
from islbench.planning.dimming import Forbidden
from islbench.settings import BOARD, SETTINGS, SOURCE, WATCH, names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.ports import Hardware, Settings

_PRESET_FILE = "islbench.preset%d.json"
_ENOSPC = 28


def read_preset(instrument: "Instrument", number: int) -> "Callable[[Driver], Settings]":
    """What gives the changes that a preset makes to a driver."""
    stored = load(instrument.hardware, _PRESET_FILE % number, _parse_preset)
    if not stored:
        raise BenchError(CONFLICT, "preset %d is empty: save it first" % number)

    def changes_for(driver: "Driver") -> "Settings":
        settings, plan = dict(stored[driver.index]), driver.plan
        name = settings.pop("chip")
        if name not in (plan.rules.name, "NONE"):
            detail = "this preset needs an %s as driver %d"
            raise BenchError(CONFLICT, detail % (name, driver.index + 1))
        for key in settings:
            settings[key] = SETTINGS[key].accept(plan, settings[key])
        if settings:
            settings.setdefault("current", plan.full_scale())
            settings.setdefault("channels", plan.settings["strings"])
        if settings.get("mode") == "ANAL" and "brightness" in settings:
            try:  # format 1 allows any brightness there
                plan.rules.dimmer(dict(plan.settings, **settings), 0).code(settings["brightness"])
            except Forbidden as refusal:
                settings["brightness"] = refusal.nearest
        return settings

    return changes_for


def _stored(driver: "Driver", keys: "list[str]") -> "Settings":
    plan = driver.present()
    stored = {key: plan.settings[key] for key in keys if SETTINGS[key].exists(plan.rules)}
    stored["chip"] = plan.rules.name
    # Full current and all strings are left unsaid, so that they follow the board.
    if plan.peak == 255:
        stored.pop("current", None)
    if plan.settings["channels"] == plan.settings["strings"]:
        stored.pop("channels", None)
    return stored


def _parse_preset(hardware: "Hardware", content: "Settings") -> "list[Settings]":
    return parse_drivers(content, names(SOURCE, WATCH))


def save(_: "Driver", what: "tuple[Instrument, int | None]") -> None:
    """Replace a preset's file, or the board's, atomically. A bad one is first set aside.

    It is an action, so Ctrl-C lets it finish and no callback can save in the middle of it.
    """
    instrument, preset = what
    hardware, files = instrument.hardware, instrument.hardware.files
    keys = names(BOARD) if preset is None else names(SOURCE, WATCH)
    first, second = instrument.drivers
    content: Settings = {"drivers": [_stored(first, keys), _stored(second, keys)]}
    if preset is None:
        content.update(pins=instrument.harness.pins, sense=instrument.sense)
    content["version"] = VERSION
    path = BOARD_FILE if preset is None else _PRESET_FILE % preset
    draft = path + ".new"
    try:
        files.write(draft, json.dumps(content).encode())
        try:
            load(hardware, path, parse_board if preset is None else _parse_preset)
        except BenchError:
            number = 1
            while files.read("%s.kept%d" % (path, number)) is not None:
                number += 1
            files.rename(path, "%s.kept%d" % (path, number))
        files.rename(draft, path)
    except BaseException as error:
        try:
            files.remove(draft)
        except OSError:
            pass
        if isinstance(error, MemoryError):
            raise BenchError(OUT_OF_MEMORY, "nothing was saved: shorten a list")
        if not isinstance(error, OSError):
            raise
        if error.args[0] == _ENOSPC:
            raise BenchError(STORAGE_FULL, "nothing was saved: delete some files from the Pico")
        raise BenchError(STORAGE, "nothing was saved: flash error %s" % error.args[0])
