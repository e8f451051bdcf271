"""Open the instruments that the user has named."""

import re
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from itertools import combinations
from pathlib import Path
from typing import Any, NoReturn

from islbench_host.client import Client
from islbench_host.errors import HostError
from islbench_host.instruments.adc import AdcMeter
from islbench_host.instruments.manual import Ask, ManualMeter, ManualSupply, answer
from islbench_host.instruments.meter import VisaMeter
from islbench_host.instruments.models import Model, read_file
from islbench_host.instruments.reading import Meter
from islbench_host.instruments.supply import Supply, VisaSupply
from islbench_host.instruments.visa import Instrument

#: What each meter reads, its unit, and the ADC input that can stand in for it.
METERS = {
    "vin": ("VIN at the board", "V", "VOLT"),
    "vout": ("VOUT", "V", "VOLT"),
    "iled": ("the LED current", "A", "CURR"),
    "iin": ("the input current", "A", "CURR"),
}
OPTIONS = {role: f"--{role}" for role in ("supply", *METERS)} | {"vin": "--vin-meter"}
#: What a person can move to a pin: how to do that, and how to undo it.
_MOVES = {
    "iled": (
        "put the --iled meter in the string of {} alone, with the other strings straight on VOUT",
        "put the --iled meter back in the lead of all strings",
    ),
    "vout": ("clip the voltmeter's + lead to pin {}", "take the voltmeter off pin {}"),
    "string": ("disconnect the string of {}", "connect the string of {} again"),
}
_ON_THIS_PC = re.compile(r"::(127\.0\.0\.1|localhost)::|/dev/pts/", re.IGNORECASE)

Robot = Callable[[str, str, bool], None]


class Kit(ExitStack):
    """A `with` block that closes what it has opened. Opening switches nothing.

    `names` gives, for `supply` and any of `METERS`, a VISA resource, `manual`, `adc` or a TOML
    file. `channel` is the output of a supply that has several. A `robot` makes the moves in a
    simulated lab.
    """

    def __init__(
        self,
        bench: Client,
        names: dict[str, str],
        ask: Ask,
        timeout: float,
        channel: int | None = None,
        robot: Robot | None = None,
    ) -> None:
        super().__init__()
        self._bench, self._ask, self._timeout, self._channel = bench, ask, timeout, channel
        self._keys = {role: _keys(name) for role, name in names.items()}
        self.has_supply = "supply" in names
        self._robot = robot
        self._opened: dict[str, Instrument] = {}  # by role
        resources = {role: keys["resource"] for role, keys in self._keys.items()}
        supply = resources.get("supply")
        if supply == "adc":
            raise HostError("--supply takes a VISA resource, a TOML file or manual")
        if channel and supply in (None, "manual"):
            raise HostError("--supply-channel needs a --supply on VISA")
        if resources.get("iin") == supply not in (None, "manual"):
            del self._keys["iin"], resources["iin"]
        for (one, name), (other, same) in combinations(resources.items(), 2):
            apart = name == "manual" or (name == "adc" and METERS[one][2] != METERS[other][2])
            if name == same and not apart:
                _refuse_sharing(name, one, other)

    def supply(self, highest: float, limit: float) -> Supply | None:
        if not (keys := self._keys.get("supply")):
            return None
        if keys["resource"] == "manual":
            return ManualSupply(highest, limit, self._ask)
        # A forgotten ISLBENCH_PORT would else put a simulated chip's VIN on a real board.
        if self._bench.simulated and not _ON_THIS_PC.search(keys["resource"]):
            raise HostError(f"the board is simulated, so {keys['resource']} is left alone")
        return VisaSupply(self._open("supply", self._channel), highest, limit, self._bench.sleep)

    def meters(self, supply: Supply | None = None) -> dict[str, Meter]:
        """Those that are named, and for the others the ADC or the supply's own readings."""
        meters = {role: self._meter(role) for role in METERS if role in self._keys}
        for role, rival in (("vout", "vin"), ("iled", "iin")):
            sensor, taken = METERS[role][2], isinstance(meters.get(rival), AdcMeter)
            if role not in meters and not taken and self._bench.sense(sensor):
                meters[role] = AdcMeter(self._bench, sensor)
                if self._bench.driver == 2:
                    shared = f"both drivers share the ADC: is {sensor} wired to driver 2's board?"
                    warnings.warn(shared, stacklevel=2)
        if isinstance(supply, VisaSupply):
            meters = {"vin": supply.voltmeter, "iin": supply.ammeter} | meters
        elif supply and "iin" not in meters:
            accuracy = Model.current_accuracy
            meters["iin"] = ManualMeter("the supply's current", "A", self._ask, *accuracy)
        return {role: meters[role] for role in METERS if role in meters}

    def probe(self, vout: Meter | None) -> Meter:
        """The voltmeter that is moved to the chip's pins: the one on VOUT, or a handheld one."""
        if isinstance(vout, VisaMeter):
            return vout
        accuracy = self._keys.get("vout", {}).get("accuracy") if vout and vout.manual else None
        return ManualMeter("the pin's voltage", "V", self._ask, accuracy)

    def move(self, moves: list[tuple[str, str, bool]]) -> None:
        """Each is one of `_MOVES`, its pin, and whether to undo it. The chip must be shut down."""
        if self._robot:
            for move in moves:
                self._robot(*move)
            return
        tasks = ", and ".join(_MOVES[what][back].format(pin) for what, pin, back in moves)
        task = f"Let the output capacitor discharge, then {tasks}"
        if self.has_supply:
            answer(self._ask, f"The board is off. {task}. Press Enter: ")
        else:
            answer(self._ask, f"Switch VIN off. {task}. Switch VIN on, and press Enter: ")

    def _meter(self, role: str) -> Meter:
        keys, (what, unit, sensor) = self._keys[role], METERS[role]
        if keys["resource"] == "manual":
            return ManualMeter(what, unit, self._ask, keys.get("accuracy"))
        if keys["resource"] == "adc":
            return AdcMeter(self._bench, sensor, keys.get("accuracy"))
        return VisaMeter(self._open(role), unit)

    def _open(self, role: str, channel: int | None = None) -> Instrument:
        instrument = Instrument(self._keys[role], self._timeout, channel)
        self.callback(instrument.close)
        for earlier, opened in self._opened.items():
            if instrument.is_also(opened):
                _refuse_sharing(instrument.name, earlier, role)
        self._opened[role] = instrument
        return instrument


def _refuse_sharing(name: str, one: str, other: str) -> NoReturn:
    if "supply" in (one, other):
        raise HostError("the supply can read only its own current: name a meter")
    both = f"{name} cannot be both {OPTIONS[one]} and {OPTIONS[other]}"
    if (unit := METERS[one][1]) == METERS[other][1]:
        raise HostError(f"{both}: it measures only one {'voltage' if unit == 'V' else 'current'}")
    raise HostError(f"{both}: its volts and amperes share one LO terminal, which makes a short")


def _keys(name: str) -> dict[str, Any]:
    keys = read_file(Path(name)) if name.lower().endswith(".toml") else {"resource": name}
    word = keys["resource"].strip()
    return keys | {"resource": word.lower() if word.lower() in ("manual", "adc") else word}
