"""All that `islbench set` can change: the settings, the ADC senses and the pins, by one name."""

from typing import Any

from islbench import values
from islbench.settings import READING, TABLE
from islbench.values import Value
from islbench_host.client.client import Client

#: The name of each sense and each pin, with the word that SCPI has for it.
SENSES = {f"sense_{word.lower()}": word for word in values.SENSOR.words.split()}
PINS = {f"pin_{word.lower()}": word for word in values.ROLE.words.split()}

#: As channels, every fitted string. As strings, every channel of the chip.
ALL = "all"

FIELDS: dict[str, Value] = {
    **{setting.name: setting for setting in TABLE if setting.group is not READING},
    **{name: Value(name, values.NUMBER, span=values.SENSE.span) for name in SENSES},
    **{name: Value(name, values.INTEGER, span=values.GPIO.span) for name in PINS},
}


def get(bench: Client, name: str) -> Any:
    if name in SENSES:
        return bench.sense(SENSES[name])
    return bench.pin(PINS[name]) if name in PINS else getattr(bench, name)


def put(bench: Client, name: str, value: Any) -> None:
    if name in SENSES:
        bench.sense(SENSES[name], value)
    elif name in PINS:
        bench.pin(PINS[name], value)
    else:
        if value == ALL:
            value = bench.choices(name) if name == "strings" else bench.strings
        setattr(bench, name, value)
