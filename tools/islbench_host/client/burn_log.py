"""A burn-in's log in words, and as a table."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from islbench.bench import burn_log as stored

COLUMNS = {"CURR": "iled_{}_A", "VOLT": "vout_{}_V", "LIGH": "{}_light"}
_STARTS = {
    "USER": "started",
    "POWER": "the Pico's power came back",
    "RESET": "the Pico was reset",
    "WATCHDOG": "the Pico hung, and its watchdog restarted it",
}
_DIPS = {
    "BUS": "VIN dipped, or the bus failed: the chip stopped answering",
    "RESET": "VIN dipped: the chip reset",
    "DARK": "VIN dipped: the senses read dark",
}
_REASONS = {
    "STOP": "by burn-in stop",
    "OFF": "by off",
    "SHUTDOWN": "by shutdown",
    "RST": "by *RST",
    "DISARMED": "by an install",
    "RESTARTS": "too many restarts or dips in a short time",
    "CHIP": "the chip or its wiring is not what it began with",
    "FILE": "a stored file is damaged, or needs a newer islbench",
    "FLASH": "the flash could not be written",
    "FULL": "the log is full",
    "BLIND": "the senses could not be read",
    "ERROR": "an internal error",
}


def ending(state: str, reason: str) -> str:
    return state.lower() + (f" ({_REASONS.get(reason, reason)})" if reason else "")


@dataclass(frozen=True)
class Log:
    order: dict[str, Any]  # empty if it is damaged. The senses are then in volts at the pins.
    rows: list[dict[str, Any]]
    damaged: int  # records


def read(data: bytes) -> Log:
    records = list(stored.decode([data]))
    try:
        order = json.loads("".join(text for kind, _, _, text in records if kind == stored.ORDER))
    except ValueError:
        order = {}
    whole = [record for record in records if record[0] != stored.DAMAGED]
    return Log(order, list(_rows(order, stored.story(whole, whole))), len(records) - len(whole))


def _rows(order: dict[str, Any], story: Iterator[Any]) -> Iterator[dict[str, Any]]:
    began = datetime.fromtimestamp(order["clock"], UTC) if order.get("clock") else None
    for kind, lit, up, content in story:
        if kind == stored.START and content != "USER":
            began = None  # nothing has timed the gap
        reading = kind in (stored.READING, stored.RECENT)
        values = stored.values_of(content, order.get("sense", {})) if reading else {}
        time = began and (began + timedelta(seconds=up // 10)).astimezone().isoformat(" ")
        yield {
            "lit_h": lit / 36_000,
            "time": time,
            "since_restart_h": up / 36_000,
            "event": stored.NAMES[kind],
            "detail": "" if reading else _detail(kind, content),
            "dropouts": content[0] if reading else None,
        } | {
            column.format(name): value
            for sensor, column in COLUMNS.items()
            for name, value in zip(
                ("min", "mean", "max"), values.get(sensor, [None] * 3), strict=True
            )
        }


def _detail(kind: int, text: str) -> str:
    state, _, reason = text.partition(" ")
    return {
        stored.START: _STARTS.get(text, text),
        stored.LIT: "lit",
        stored.DIP: _DIPS.get(text, f"dark for a minute after {text}"),
        stored.FAULT: f"fault {text}",
        stored.CLEAR: f"{text} has gone",
        stored.END: ending(state, reason),
    }[kind]
