"""Saving the board, and saving and recalling presets."""

import json

from islbench.bench.storage import BOARD_FILE, VERSION, load, parse_board, parse_drivers
from islbench.errors import CONFLICT, STORAGE, STORAGE_FULL, BenchError
from islbench.planning.dimming import Forbidden
from islbench.settings import BOARD, SETTINGS, SOURCE, WATCH, names
from islbench.settings.setting import change_both

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Change, Driver
    from islbench.control.instrument import Instrument
    from islbench.ports import Hardware, Settings

_PRESET_FILE = "islbench.preset%d.json"
_ENOSPC = 28


def read_preset(instrument: "Instrument", number: int) -> "list[tuple[Driver, Change]]":
    """The change that a preset makes to each driver, once both are known to take it."""
    stored = load(instrument.hardware, _PRESET_FILE % number, _parse_preset)
    if not stored:
        raise BenchError(CONFLICT, "preset %d is empty: save it first" % number)
    for index, driver in enumerate(instrument.drivers):
        settings, plan = stored[index], driver.plan
        name = settings.pop("chip")
        if name not in (plan.rules.name, "NONE"):
            raise BenchError(CONFLICT, "this preset needs an %s as driver %d" % (name, index + 1))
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
    return change_both(instrument, stored)


def _stored(driver: "Driver", keys: "list[str]") -> "Settings":
    if driver.player:
        driver.player.follow()
    plan = driver.plan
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


def save(instrument: "Instrument", preset: "int | None") -> None:
    """Replace a preset's file, or the board's, atomically. A bad one is first set aside."""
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
    except OSError as error:
        try:
            files.remove(draft)
        except OSError:
            pass
        if error.args[0] == _ENOSPC:
            raise BenchError(STORAGE_FULL, "nothing was saved: delete some files from the Pico")
        raise BenchError(STORAGE, "nothing was saved: flash error %s" % error.args[0])
