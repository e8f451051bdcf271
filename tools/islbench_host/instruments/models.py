"""What is known of an instrument: plain SCPI-99 and wide bounds, unless a profile says more."""

import re
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from islbench_host.errors import HostError
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.toml_files import reading_toml

_PROFILES = Path(__file__).with_name("profiles")
FLOW_CONTROLS = {"none": 0, "xon_xoff": 1, "rts_cts": 2, "dtr_dsr": 4}  # as VISA numbers them


@dataclass(frozen=True)
class Model:
    """A command may have several lines, and is left out if it is empty."""

    identity: str = ""  # a profile's pattern for the reply to `identify`

    read_termination: str = "\n"
    write_termination: str = "\n"
    baud_rate: int = 0  # which leaves the port's own
    stop_bits: int = 2  # which an instrument that needs only one takes too
    flow_control: str = "none"

    identify: str = "*IDN?"
    next_error: str = "SYST:ERR?"
    remote: str = ""
    local: str = ""
    pause: float = 0.0  # after each command, in seconds
    measure_voltage: str = "MEAS:VOLT?"
    measure_current: str = "MEAS:CURR?"
    accuracy: float | None = None  # in percent of the reading

    # A supply.
    outputs: int = 1
    one_switch: bool = False  # for all of its outputs
    select: str = "INST:NSEL {channel}"
    set_current: str = "CURR {amps}"
    set_voltage: str = "VOLT {volts}"
    get_voltage: str = "VOLT?"
    on: str = "OUTP ON"
    off: str = "OUTP OFF"
    is_on: str = "OUTP?"
    on_bit: int = 0  # that of output 1, where the reply to `is_on` is a status word
    status: str = ""
    joined_bits: int = 0  # any of these in the status: the outputs are in series or in parallel
    output_ranges: tuple[tuple[float, float, str], ...] = ()  # volts, amperes and the command
    voltage_accuracy: tuple[float, float] = (0.5, 0.03)  # of its read-back: percent, and volts
    current_accuracy: tuple[float, float] = (1.0, 0.02)

    # A meter. One that refuses `configure` is read with the two measure commands.
    configure: str = "CONF:{function}:DC {range}"
    integrate: str = "{function}:DC:NPLC {nplc}"
    nplc: float = 10.0  # for pulses
    read: str = "READ?"
    get_range: str = "{function}:DC:RANG?"  # asked where its ranges are not listed
    # Each is its full scale, and its accuracy in percent of the reading and of the range.
    voltage_ranges: tuple[tuple[float, float, float], ...] = ()
    current_ranges: tuple[tuple[float, float, float], ...] = ()
    low_socket: float = 0.0  # the current ranges above this one use another socket


_PLACES = {
    "set_current": "amps",
    "set_voltage": "volts",
    "configure": "function range",
    "integrate": "function nplc",
    "get_range": "function",
}
_LISTS = {
    "voltage_accuracy": [0.05, 0.01],
    "current_accuracy": [0.15, 0.005],
    "voltage_ranges": [[10, 0.0035, 0.0005]],
    "current_ranges": [[0.01, 0.05, 0.02]],
    "output_ranges": [[8, 3, "VOLT:RANG LOW"]],
}


def known(identity: str) -> dict[str, Any]:
    """The keys of the profile for the instrument that gives this identity, if there is one."""
    found = (keys for keys in profiles().values() if re.search(keys["identity"], identity, re.I))
    return next(found, {})


@cache
def profiles() -> dict[str, dict[str, Any]]:
    return {path.stem: _read(path) for path in sorted(_PROFILES.glob("*.toml"))}


def read_file(path: Path) -> dict[str, Any]:
    """A user's file: its `resource`, and the keys of `Model` that differ."""
    keys = _read(path)
    if "resource" not in keys:
        raise HostError(f'{path}: it needs a line such as resource = "ASRL3::INSTR"')
    return keys


def _read(path: Path) -> dict[str, Any]:
    with reading_toml(path) as keys:
        for key, value in keys.items():
            _check(key, value)
        if (name := keys.pop("like", None)) is None:
            return keys
        if name not in (names := sorted(file.stem for file in _PROFILES.glob("*.toml"))):
            raise HostError(f"like takes one of {', '.join(names)}")
        return _read(_PROFILES / f"{name}.toml") | keys


def _check(key: str, value: Any) -> None:
    kinds = {field.name: type(field.default) for field in fields(Model)}
    kinds |= {"resource": str, "like": str, "accuracy": float}
    if key not in kinds:
        raise HostError(f"{quote(key)} is not one of {', '.join(sorted(kinds))}")
    if key in _LISTS:
        if not _has_shape(value, _LISTS[key]):
            raise HostError(f"{key} takes a list such as {_LISTS[key]}")
    elif kinds[key] is str:
        _check_text(key, value)
    elif kinds[key] is bool:
        if not isinstance(value, bool):
            raise HostError(f"{key} takes true or false")
    elif key == "stop_bits" and value not in (1, 2):
        raise HostError("stop_bits takes 1 or 2")
    elif type(value) not in (int, kinds[key]) or not 0 <= value <= 1e7:
        raise HostError(f"{key} takes a {'whole ' * (kinds[key] is int)}number from 0 up")


def _check_text(key: str, value: Any) -> None:
    if not isinstance(value, str) or not value.isascii():
        raise HostError(f"{key} takes ASCII text in quotes")
    if key == "flow_control" and value not in FLOW_CONTROLS:
        raise HostError(f"flow_control takes one of {', '.join(FLOW_CONTROLS)}")
    allowed = {"channel", *_PLACES.get(key, "").split()}
    plain = re.sub(r"\{(volts|amps):0?\d?\.\df\}", r"{\1}", value)
    if key != "identity" and re.search("[{}]", re.sub(rf"\{{({'|'.join(allowed)})\}}", "", plain)):
        raise HostError(f"{key} may hold only {{{'}, {'.join(sorted(allowed))}}} in braces")
    # A supply that cannot be set or switched off must not be switched on.
    if key.startswith("set_") and "{" + _PLACES[key] + "}" not in plain:
        raise HostError(f"{key} needs {{{_PLACES[key]}}}")
    if key in ("identify", "on", "off", "measure_voltage", "read") and not value.strip():
        raise HostError(f"{key} cannot be empty")


def _has_shape(value: Any, example: Any) -> bool:
    if isinstance(example, str):
        return isinstance(value, str) and value.isascii() and not set(value) & set("{}")
    if not isinstance(example, list):
        return type(value) in (int, float) and 0 <= value <= 1e7
    if not isinstance(value, list):
        return False
    if isinstance(example[0], list):
        return all(_has_shape(row, example[0]) and row[0] > 0 for row in value)
    return len(value) == len(example) and all(map(_has_shape, value, example))
