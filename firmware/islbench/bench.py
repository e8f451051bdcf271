"""The instrument, as the REPL and SCPI both see it."""

from islbench import knobs
from islbench.rig import Rig
from islbench.settings import LIST, READING, SETTINGS
from islbench.values import (
    ADDRESS,
    BYTE,
    GPIO,
    PRESET,
    ROLE,
    SECONDS,
    SENSE,
    SENSOR,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.ports import Hardware
    from islbench.settings import Setting

_BRIGHTNESS = SETTINGS["brightness"]


class Bench:
    """Each setting in `settings.TABLE` is an attribute, which reads back what is achieved.

    A refusal raises BenchError and changes nothing. Names that begin with an underscore are
    for the SCPI front end.
    """

    _rig: Rig

    def __init__(self, hardware: "Hardware") -> None:
        object.__setattr__(self, "_rig", Rig(hardware))

    def __getattr__(self, name: str) -> "Any":
        setting = _setting(name)
        value = self._get(setting)
        return list(value) if setting.many else value

    def __setattr__(self, name: str, value: "Any") -> None:
        setting = _setting(name)
        if setting.group is READING:
            raise AttributeError(name + " is a reading and cannot be set")
        self._set(setting, value)

    def __repr__(self) -> str:
        return "<islbench: try bench.status() or bench.help()>"

    # Some methods import their module when called, so that it takes no heap until then.

    def on(self) -> None:
        """Switch the light on, enabling the chip if need be."""
        self.output = True

    def off(self) -> None:
        """Switch the light off, and leave the chip enabled."""
        self.output = False

    def shutdown(self) -> None:
        """Take the chip's enable low."""
        self.power = False

    def reset(self) -> None:
        """Shut both drivers down and restore the defaults. Board settings stay."""
        self._heard().reset()

    def fade(self, brightness: float, seconds: float) -> None:
        """Fade in the background from the present brightness."""
        from islbench.fade import Fade

        brightness, seconds = _BRIGHTNESS.check(brightness), SECONDS.check(seconds)
        driver, hardware = self._heard().driver, self._rig.hardware
        driver.own(lambda _: driver.player.start(Fade(hardware, driver.plan, brightness, seconds)))

    def play(self) -> None:
        """Check the whole list, then run it in the background."""
        driver, hardware = self._heard().driver, self._rig.hardware
        steps = driver.player.steps().compile(hardware, driver.chip, driver.plan)
        hardware.tidy_heap()
        driver.own(driver.player.start, steps)

    def abort(self) -> None:
        """End a fade or list where it is."""
        driver = self._heard().driver
        driver.own(driver.player.stop)

    def wait(self) -> None:
        """Wait until both drivers' fades and finite lists have ended."""
        for driver in self._rig.drivers:
            while (sequence := driver.player.sequence) and sequence.finite:
                self._rig.hardware.sleep_us(1000)

    def next_event(self) -> "tuple[int, str, int] | None":
        """Take the oldest fault event: milliseconds since the start, kind, channel or -1."""
        return self._heard().driver.monitor.log.take()

    def events(self) -> "list[tuple[int, str, int]]":
        """Take all the fault events."""
        events = []
        while event := self.next_event():
            events.append(event)
        return events

    def clear_faults(self) -> None:
        """Clear the standing faults and retry what failed."""
        driver = self._heard().driver
        driver.own(driver.monitor.check)
        driver.monitor.forgive()
        driver.own(driver.clear_faults, False)

    def read_register(self, address: int) -> int:
        """Read a register."""
        driver = self._heard().driver
        value: int = driver.own(driver.read, ADDRESS.check(address))
        return value

    def write_register(self, address: int, byte: int) -> None:
        """Write a register. The settings follow what was written."""
        driver = self._heard().driver
        driver.own(driver.write_register, (ADDRESS.check(address), BYTE.check(byte)))

    def registers(self) -> "dict[int, int]":
        """Read every register."""
        return {n: self.read_register(n) for n in self._rig.driver.chip.registers or (0,)}

    def pin(self, role: str, gpio: "int | None" = None) -> int:
        """The GPIO of a role. Moving one shuts the driver down."""
        role = ROLE.check(role)
        if gpio is not None:
            from islbench import rewiring

            rewiring.move(self._rig, role, GPIO.check(gpio))
        return self._heard().gpio(role)

    def sense(self, sensor: str, units_per_volt: "float | None" = None) -> float:
        """The scale of an ADC input. 0 means that it is not wired."""
        sensor = SENSOR.check(sensor)
        if units_per_volt is not None:
            self._rig.sense[sensor] = SENSE.check(units_per_volt)
        return self._heard().sense[sensor]

    def measure(self, sensor: str) -> float:
        """The mean of an ADC input over whole dimming periods."""
        from islbench import sensors

        return sensors.measure(self._heard(), SENSOR.check(sensor))

    def probe(self) -> "list[str]":
        """The chips that could be answering on the bus."""
        from islbench import diagnosis

        return diagnosis.probe(self._heard().driver)

    def bus_levels(self) -> "list[str]":
        """SDA and SCL, each as HIGH, FLOAT (no pull-up) or LOW (held down)."""
        from islbench import diagnosis

        return diagnosis.bus_levels(self._heard().driver)

    def self_test(self) -> None:
        """Check both drivers without changing the light."""
        from islbench import diagnosis

        diagnosis.self_test(self._heard())

    def save_board(self) -> None:
        """Keep the board settings, pins and sensor scales in flash."""
        from islbench import memory

        memory.save_board(self._heard())

    def save(self, preset: int) -> None:
        """Keep both drivers' settings as a preset."""
        from islbench import memory

        memory.save_preset(self._heard(), PRESET.check(preset))

    def recall(self, preset: int) -> None:
        """Recall a preset. This never switches on."""
        from islbench import memory

        memory.recall_preset(self._heard(), PRESET.check(preset))

    def span(self, name: str) -> "tuple[float, float]":
        """The least and the most that a numeric setting takes now."""
        from islbench import advice

        return advice.span(self._heard().driver, _setting(name))

    def choices(self, name: str) -> "list[Any]":
        """The values that a setting with few of them takes now."""
        from islbench import advice

        return advice.choices(self._heard().driver, _setting(name))

    def status(self) -> None:
        """Print every setting and reading of the selected driver."""
        from islbench import report

        print(report.describe(report.snapshot(self)))

    def help(self) -> None:
        """Print the methods and settings."""
        from islbench import report

        print(report.manual())

    def _heard(self) -> Rig:
        """The rig, which takes this as a command for the time-out."""
        rig = self._rig
        rig.heard = True
        return rig

    def _set(self, setting: "Setting", value: "Any") -> None:
        rig, driver, name = self._rig, self._heard().driver, setting.name
        if setting.group is LIST:
            driver.player.steps().put(name, value)
            return
        value = setting.check("NONE" if value is None and name == "chip" else value)
        if name == "brightness":
            driver.chip.require(name)
            driver.own(driver.dim, value)
        elif name == "driver":
            rig.driver = rig.drivers[value - 1]
        elif name == "chip":
            rig.name_chip(value)
        elif name == "limits":
            rig.change_both([{name: value}] * 2)
        elif name == "power" and not value:
            driver.power_down()
        elif name in ("output", "power"):
            if value:
                driver.chip.require(name)
            driver.own(driver.set_output if name == "output" else driver.power_up, value)
        else:
            driver.own(driver.change, knobs.changes_for(driver.chip, driver.plan, name, value))

    def _get(self, setting: "Setting") -> "Any":
        driver, name = self._heard().driver, setting.name
        if name in ("output", "power", "faults", "average_current"):
            driver.in_background(driver.monitor.check)  # the last poll may be long ago
        if name == "driver":
            return self._rig.drivers.index(driver) + 1
        if name == "output":
            return driver.lit
        if name == "power":
            return driver.chip.awake
        if name == "running":
            return driver.player.sequence is not None
        if name == "faults":
            honest = [] if driver.chip.reports_faults(driver.plan) else ["UNKNOWN"]
            return driver.monitor.log.names() or honest
        if name == "warnings":
            from islbench import advice

            return advice.warnings(self._rig)
        if name == "average_current" and not driver.lit:
            return 0
        if setting.group is LIST:
            return driver.player.steps().get(name)
        return knobs.reading(driver.chip, driver.plan, name)


def _setting(name: str) -> "Setting":
    if name not in SETTINGS:
        near = " or ".join(known for known in SETTINGS if known[:3] == name[:3])
        raise AttributeError("no setting %r: try %s" % (name, near or "bench.help()"))
    return SETTINGS[name]
