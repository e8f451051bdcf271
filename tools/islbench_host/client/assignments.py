"""Settings as people type them and read them: NAME=VALUE."""

import difflib
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from islbench import values
from islbench.bench import report
from islbench.errors import BenchError
from islbench.settings import READING, SETTINGS, TABLE
from islbench.settings.sequences import MAX_STEPS
from islbench.values import CHANNELS, FLAG, INTEGER, NUMBER, WORD, Value, short_form
from islbench_host.errors import HostError, blaming
from islbench_host.inputs import channels, quantities
from islbench_host.inputs.quantities import quote

#: The name of each sense and each pin, with the word that SCPI has for it.
SENSES = {f"sense_{word.lower()}": word for word in values.SENSOR.words.split()}
PINS = {f"pin_{word.lower()}": word for word in values.ROLE.words.split()}
#: All that has a name, with the form of its value.
FIELDS: dict[str, Value] = {
    **{setting.name: setting for setting in TABLE if setting.group is not READING},
    **{name: Value(name, NUMBER, span=values.SENSE.span) for name in SENSES},
    **{name: Value(name, INTEGER, span=values.GPIO.span) for name in PINS},
}
#: As channels, every fitted string. As strings, every channel of the chip.
ALL = "all"

_FLAGS = dict.fromkeys(("on", "yes", "true", "1"), True)
_FLAGS |= dict.fromkeys(("off", "no", "false", "0"), False)
_DECIMAL_COMMA = re.compile(r"(\d+),(\d+) ?([^\d,]*)")
_SHORT_NAMES = {
    f"{name.partition('_')[0]}_{short_form(word).lower()}": name
    for name, word in (SENSES | PINS).items()
}


def parse_all(texts: Sequence[str]) -> dict[str, Any]:
    """NAME=VALUE pairs as checked values."""
    wanted = {}
    for text in texts:
        typed, equals, value = text.partition("=")
        name = _name(typed)
        if not equals:
            raise HostError(f"write {quote(text)} as NAME=VALUE, such as brightness=40")
        if name not in FIELDS:
            if name in SETTINGS:
                raise HostError(f"{name} is a reading and cannot be set")
            near = [known for known in FIELDS if known.startswith(name)]
            near = near or difflib.get_close_matches(name, FIELDS) or list(FIELDS)
            raise HostError(f"no setting {quote(typed)}: try {', '.join(near)}")
        if name in wanted:
            raise HostError(f"{name} is given twice")
        wanted[name] = parse(FIELDS[name], value)
    return wanted


def parse_switching_off(texts: Sequence[str]) -> dict[str, Any]:
    """Of pairs that cannot all be read, those that switch off, and the driver that they mean."""
    pairs = [(_name(typed), value) for typed, _, value in (t.partition("=") for t in texts)]
    off = {
        name: False
        for name, value in pairs
        if name in ("output", "power") and _FLAGS.get(value.strip().lower()) is False
    }
    with suppress(BenchError, HostError):
        return off and off | parse_all([f"driver={v}" for name, v in pairs if name == "driver"])
    return {}


def parse(form: Value, text: str) -> Any:
    """40%, 20mA, dpst, on or 0,2:4 as the setting takes it."""
    text = text.strip()
    if form.kind is CHANNELS:
        numbers = channels.parse(text)
        return ALL if numbers is None else list(numbers)
    if not form.many:
        return form.check(_one(form, text))
    items = [] if text.lower() == "none" else [item.strip() for item in text.split(",")]
    if len(items) > MAX_STEPS:
        raise HostError(f"{form.name}: a list holds at most {MAX_STEPS} steps")
    if form.kind is NUMBER:
        _check_comma(form, text)
    return [form.check(_one(form, item)) for item in items]


def show(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list) and FIELDS[name].unit:
        return ", ".join(show(name, item) for item in value) or "none"
    return f"GP{value}" if name in PINS else report.show_setting(FIELDS[name], value)


def _name(typed: str) -> str:
    name = re.sub(r"[-.:]", "_", typed.strip().lower())
    return _SHORT_NAMES.get(name, name)


def _one(form: Value, text: str) -> Any:
    if form.kind is FLAG:
        if text.lower() not in _FLAGS:
            raise HostError(f"{form.name} takes on or off")
        return _FLAGS[text.lower()]
    if form.kind is WORD or (form.words and text.isalpha()):
        return text
    if form.name in PINS:
        text = re.sub(r"(?i)^gp(io)?", "", text)
    with blaming(form.name):
        number = quantities.parse(text, form.unit)
    return int(number) if form.kind is INTEGER and number.is_integer() else number


def _check_comma(form: Value, text: str) -> None:
    """A single value may have a decimal comma, so in a list 1,5 could be one value or two."""
    if found := _DECIMAL_COMMA.fullmatch(text):
        whole, rest, unit = found.groups()
        doubt = (
            f"{form.name}={text} is ambiguous: write {whole}.{rest}{unit} for one value, "
            f"or {whole}{unit or form.unit},{rest}{unit or form.unit} for two"
        )
        if len(rest) == 1 or rest[0] == "0" or unit:
            raise HostError(doubt)
        warnings.warn(f"{doubt}; taken as two", stacklevel=2)  # as 10,50 nearly always is
