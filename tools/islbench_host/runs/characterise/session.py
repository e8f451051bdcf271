"""The board with its supply and meters, as a test sees it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from islbench.errors import HARDWARE, BenchError
from islbench_host.client import Client
from islbench_host.client.refusals import OldFirmware, known_to_the_pico
from islbench_host.datasheets.record import Chip
from islbench_host.errors import HostError
from islbench_host.instruments.adc import AdcMeter
from islbench_host.instruments.kit import METERS, Kit
from islbench_host.instruments.reading import CURRENT_LIMIT, DARK, Meter, Reading, Signal, now, take
from islbench_host.instruments.supply import ReadBack, Supply
from islbench_host.results.judge.finding import LEADS_OHMS
from islbench_host.results.points import Point
from islbench_host.runs.characterise.plan import Plan
from islbench_host.runs.loop import Run, shut_down

#: The Pico's other lines follow EN down once the chip has surely reset, which takes 40 ms.
LINES_LOW_S = 0.07
#: A dip in VIN causes these, so the next point may well be sound.
_DIP = {"RESET", "BUS"}
#: The voltage of a white LED goes with this power of its current, or with less.
_LED_POWER = 0.07
_PIN_V = 6  # the most that a probe should find
_BY_HAND = "a person must move a lead, so it runs only when it is named"
_STATED = 0.01  # how well a VIN is known that a person has set

Readings = dict[str, Reading]


class Fault(Exception):
    """The board has a fault that ends the run."""


class Unsound(Exception):
    """The set-up, and not the board, ends the run."""


class Session:
    def __init__(
        self, bench: Client, chip: Chip, plan: Plan, supply: Supply | None, kit: Kit
    ) -> None:
        self.bench, self.chip, self.plan = bench, chip, plan
        self.supply, self.meters, self._kit = supply, kit.meters(supply), kit
        self._moved: dict[str, str] = {}  # what a person has moved, and to which pin
        self.points: list[Point] = []
        self.faults: list[str] = []
        self.kind = ""  # of the points that are being taken
        self.vin = None if supply else plan.nominal
        self.nominal = plan.nominal  # the VIN at which a test starts
        self.vout: float | None = None  # as the wiring check has found it
        self.channels, self.current = bench.channels, bench.current  # the user's
        self._ending = ""

    @contextmanager
    def prepared(self) -> Iterator[None]:
        """Set for full duty, and undo that at the end."""
        bench = self.bench
        with Run(bench) as self.run:
            self.run.set("brightness", 0)  # which every mode and frequency allows
            self.run.set("scale", "LIN")
            self.run.set("fault_action", "OFF")
            if bench.phase_mode != "NONE":
                self.run.set("phase_mode", "NONE")
            self.use_mode("REG", "DIR", "PWM")
            self.run.set("brightness", 100)
            self.channels, self.current = bench.channels, bench.current
            yield

    @contextmanager
    def test(self, kind: str) -> Iterator[None]:
        """Start dark at the usual VIN, and undo what is changed through `run` afterwards."""
        self.kind = kind
        with Run(self.bench) as self.run:
            self.set_ranges()  # first, so that no inrush meets a microampere range
            self.set_vin(self.nominal)
            self.bench.events()
            yield
        self._stop_at_a_fault()

    def use_mode(self, *preferred: str) -> str:
        choices = self.bench.choices("mode")
        mode = next(mode for mode in preferred if mode in choices)
        if mode != self.bench.mode:
            self.run.set("mode", mode)
        return mode

    def leave_the_bus(self) -> None:
        """An ISL97694A follows its PWM input only under pin control."""
        if self.on_bus and not self.adjustable:
            self.run.set("control", "PINS")

    def move(self, **pins: str) -> None:
        """With the board off, have these moved to these pins, and all else put back.

        It stays off until the next `set_vin`. The voltmeter that is moved is the meter `pin`.
        """
        moves = [(what, pin, True) for what, pin in self._moved.items() if what not in pins]
        moves += [(what, pin, False) for what, pin in pins.items() if self._moved.get(what) != pin]
        if moves:
            shut_down(self.bench)
            self.bench.sleep(LINES_LOW_S)  # or else the Pico would feed the chip
            if self.supply:
                self.supply.off()
            self._kit.move(moves)
            self._moved = pins
        if "vout" in pins:
            self.meters["pin"] = self._kit.probe(self.meters.get("vout"))
            self.meters["pin"].set_range(_PIN_V)

    def set_ranges(self, strings: int | None = None) -> None:
        """Call this with the chip shut down."""
        peaks = {
            "vin": max(self.plan.vins, default=self.chip.vin.high),
            "vout": self.chip.vout_max,
            "iled": self.current * (strings or len(self.channels)),
            "iin": self.plan.current_limit,
        }
        for role, meter in self.meters.items():
            meter.set_range(peaks.get(role, self.chip.vout_max))

    def set_vin(self, volts: float | None) -> None:
        if self.supply and volts and volts != self.supply.volts:
            shut_down(self.bench)
            self.supply.set(volts)
            self.vin = volts

    @property
    def on_bus(self) -> bool:
        return bool(self.chip.registers) and self.bench.control == "I2C"

    @property
    def has_the_adc(self) -> bool:
        """Both drivers share it, so it is taken to watch the first board unless it is in use."""
        in_use = any(isinstance(meter, AdcMeter) for meter in self.meters.values())
        return in_use or self.bench.driver == 1

    @cached_property
    def adjustable(self) -> bool:
        """Whether its current, channels and boost frequency can be set."""
        return bool(self.chip.current_steps) and self.on_bus

    @cached_property
    def boost_frequencies(self) -> list[float]:
        """The one that the user has set comes first."""
        choices = self.bench.choices("boost_frequency") if self.adjustable else []
        return sorted(choices, key=lambda hz: hz != self.bench.boost_frequency)

    def by_hand(self, roles: str) -> bool:
        """Whether a person has to set or read any of these, so that points must be few."""
        if "vin" in roles.split() and self.supply and self.supply.manual:
            return True
        return any(meter.manual for role, meter in self.meters.items() if role in roles.split())

    def unattended(self, roles: str) -> str:
        """Those of these meters that there are, and that need no person."""
        return " ".join(r for r in roles.split() if r in self.meters and not self.meters[r].manual)

    def lacks(self, needs: str) -> str:
        """Why a test with these needs cannot run, or nothing if it can."""
        meters, bench, named = self.meters, self.bench, self.plan.named
        reasons = {role: role not in meters and f"it needs --{role}" for role in METERS}
        apart = (bench.parallel and "the channels are wired in parallel") or (
            len(self.channels) < 2 and "only one channel is enabled"
        )
        reasons |= {test: test not in named and _BY_HAND for test in ("probe", "protection")}
        by_hand = ("matching" not in named and _BY_HAND) or (
            isinstance(meters.get("iled"), AdcMeter) and "it needs an --iled meter to move"
        )
        reasons |= {
            "vin": not self.plan.vins and "it needs --supply, or --vin to say what VIN is",
            "vins": len(self.plan.vins) < 2 and "it needs --supply and more than one VIN",
            "iin": "iin" not in meters and "it needs --iin or --supply",
            "anything": not meters.keys() & {"iin", "iled"}
            and "it needs --supply, --iin or --iled",
            "search": (not self.supply or self.by_hand("vin" if self.on_bus else "vin iin"))
            and "its many steps need instruments on VISA",
            "gaps": not self.adjustable and "without a bus, it takes a scope",
            "senses": "senses" in needs and self._cannot_record(),
            "volt": "volt" in needs
            and (self._cannot_record() if bench.sense("VOLT") else "it needs the VOLT sense"),
            "apart": apart,
            "masks": apart or (not self.adjustable and "it needs channels that can be masked"),
            "strings": apart or (not self.adjustable and by_hand),
        }
        return "; ".join(str(reasons[need]) for need in needs.split() if reasons[need])

    def _cannot_record(self) -> str:
        if not (self.bench.sense("VOLT") or self.bench.sense("CURR")):
            return "it needs the VOLT or CURR sense to be set"
        try:
            with known_to_the_pico("the digitiser"):
                self.bench.acquisition()
        except OldFirmware as error:
            return error.detail
        return "" if self.has_the_adc else "if the senses are on this board, add --vout adc"

    def too_high(self, vin: float) -> bool:
        return self.vout is not None and vin > self.vout - 1

    def _unfit(self, vin: float, setting: dict[str, Any]) -> str:
        """Why the board must not be lit so, or nothing if it may."""
        boost_hz = setting.get("boost") or next(iter(self.boost_frequencies), 0)
        duty = min(self.chip.clocks, key=lambda clock: abs(clock.hz - boost_hz)).duty
        share = setting.get("load", 100) / 100 if self.adjustable else 1
        if self.too_high(vin / share**_LED_POWER):
            return "VIN is too near VOUT for a boost"
        if self.vout is None and vin > self.plan.table_vin and not self.plan.given:
            return "VOUT is not known, so give --vout or --vin"
        if self.vout and self.vout * (1 - duty.high) > vin:
            return "VOUT needs more than the boost's greatest duty"
        return ""

    def record(
        self, readings: Readings | None = None, note: str = "", failed: bool = False, **at: Any
    ) -> Point:
        """Keep a point of the present test. `at` adds to its conditions."""
        leads = "vin" not in self.meters or isinstance(self.meters["vin"], ReadBack)
        at = {"vin": self.vin, "leads": leads} | at
        timed = {
            name: replace(each, time=each.time or now()) for name, each in (readings or {}).items()
        }
        self.points.append(Point(self.kind, at, timed, note, failed))
        return self.points[-1]

    def take(self, meters: dict[str, tuple[Meter, Signal]], slowest: float = 0) -> Readings:
        return take(meters, self.bench.sleep, self.plan.settle, slowest)

    def read(self, roles: str, leds: Signal | None = None) -> Readings:
        """Those of these meters that there are. With no `leds`, the light is off."""
        present = [role for role in roles.split() if role in self.meters]
        found = self.take({role: (self.meters[role], self.signal(role, leds)) for role in present})
        if "vin" in roles.split() and "vin" not in found and self.vin:
            found["vin"] = Reading(self.vin, gain=_STATED, instrument="as stated")
        return found

    def series(
        self, roles: str, settings: Iterable[dict[str, Any]], apply: Callable[..., object] = dict
    ) -> Iterator[Point]:
        """A lit point for each of `settings`, and then the first again, to see the drift.

        `apply` takes a setting as keywords, all but its `vin`, which is set here.
        """
        dark, first = self._dark(roles), None
        for setting in settings:
            point = self.visit(roles, setting, apply, dark)
            first = first or (point.readings and setting)
            yield point
        if first and not self.by_hand(roles):
            self.visit(roles, first, apply, self._dark(roles))
            self.points[-1] = replace(self.points[-1], again=True)

    def lights(self) -> bool:
        """Switch the light on. False if it has not stayed on."""
        self._stop_at_a_fault()
        with despite_a_dead_bus():  # as when the supply collapses under the load
            self.bench.on()
        self.bench.sleep(self.plan.settle)
        return bool(self.bench.output)

    def load(self) -> tuple[Signal, dict[str, Any]]:
        """The LED current that is asked for, and the same as the conditions of a point."""
        bench = self.bench
        current, strings = bench.current, len(bench.channels)
        duty = bench.average_current / current if current else 0
        hz = bench.frequency if (mode := bench.mode) == "DIR" else float(bench.fpwm)
        at = {"current": current, "strings": strings, "duty": 100 * duty, "mode": mode, "hz": hz}
        leds = Signal(current * strings, duty, hz if duty < 1 and mode == "DIR" else None)
        return leds, at | {"boost": bench.boost_frequency if self.adjustable else None}

    def signal(self, role: str, leds: Signal | None) -> Signal:
        volts = {"vin": self.vin or self.chip.table.vin, "vout": self.chip.vout_max, "pin": 1}
        if role in volts:
            return Signal(volts[role])
        if leds and role == "iin":
            return replace(leds, peak=leds.peak * volts["vout"] / volts["vin"])
        return leds or DARK

    def trouble(self, readings: Readings | None = None) -> str:
        """Why the supply is not holding VIN, if it is not."""
        iin = (readings or {}).get("iin", Reading(None))
        if self.supply and (iin.value or 0) >= 0.99 * self.supply.limit:
            return CURRENT_LIMIT
        if any(reading.note == CURRENT_LIMIT for reading in (readings or {}).values()):
            return CURRENT_LIMIT
        return self.supply.trouble() if self.supply else ""

    def take_faults(self) -> list[str]:
        bench = self.bench
        events = [kind if channel < 0 else f"CH{channel}" for _, kind, channel in bench.events()]
        faults = [fault for fault in dict.fromkeys([*bench.faults, *events]) if fault != "UNKNOWN"]
        return faults or ["shut down"] * (not bench.output)

    def forget_faults(self) -> None:
        """Shut down, after faults that the run has brought about."""
        with suppress(BenchError, HostError):
            shut_down(self.bench)
            self.bench.clear_faults()
            self.bench.events()

    def starved(self, faults: list[str], leds: Signal) -> str:
        """Whether the supply or its leads explain a reset. By now VIN has recovered."""
        if not set(faults) <= _DIP or not self.vin:
            return ""
        amps = leds.peak * (self.vout or self.chip.vout_max) / self.vin / 0.8
        if self.supply and amps >= 0.9 * self.supply.limit:
            return f"{CURRENT_LIMIT}, which has reset the chip"
        if self.vin - 2 * LEADS_OHMS * amps < self.chip.table.undervoltage.span.high:
            return "the chip was reset, as when the leads drop too much of VIN"
        return ""

    def _dark(self, roles: str) -> Readings:
        if "iled" not in self.unattended(roles):
            return {}
        shut_down(self.bench)
        self.bench.sleep(LINES_LOW_S)
        return {"iled_dark": self.read("iled")["iled"]}

    def visit(
        self,
        roles: str,
        setting: dict[str, Any],
        apply: Callable[..., object],
        dark: Readings | None = None,
    ) -> Point:
        """One lit point."""
        self._stop_at_a_fault()
        vin = setting.get("vin", self.vin)
        if vin and (why := self._unfit(vin, setting)):
            return self.record(note=f"not run: {why}", **setting)
        apply(**{name: value for name, value in setting.items() if name != "vin"})
        self.set_vin(vin)
        lit = self.lights()
        leds, at = self.load()
        at |= setting
        readings = self.read(roles, leds) if not (why := self.trouble()) and lit else {}
        spoilt = self.spoilt(why or self.trouble(readings), **at)
        return spoilt or self.record(readings | (dark or {}), **at)

    def spoilt(self, why: str, **at: Any) -> Point | None:
        """After a fault, or trouble with the supply, shut down and keep a point that says so."""
        if not (faults := self.take_faults()) and not why:
            return None
        shut_down(self.bench)
        slip = f"after a move the chip reports {' '.join(faults)}: look at the leads"
        if why := why or self.starved(faults, self.load()[0]) or slip * bool(self._moved):
            self.bench.clear_faults()
            return self.record(note=why, failed=True, **at)
        self.faults += [fault for fault in faults if fault not in self.faults]
        note = f"fault: {' '.join(faults)}"
        self._ending = "" if set(faults) <= _DIP else note
        return self.record(note=note + ", as when VIN dips" * (not self._ending), **at)

    def _stop_at_a_fault(self) -> None:
        """A fault ends the run only once its row has been written."""
        if self._ending:
            raise Fault(self._ending)


@contextmanager
def despite_a_dead_bus() -> Iterator[None]:
    """The bench has then shut down, and its fault log says why."""
    try:
        yield
    except BenchError as error:
        if error.code != HARDWARE:
            raise
