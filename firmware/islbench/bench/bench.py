"""The instrument, as the REPL and SCPI both see it."""

from islbench.control.driver import PLAYER, Driver
from islbench.errors import CONFLICT, ILLEGAL_VALUE, SELF_TEST, BenchError
from islbench.loading import load
from islbench.settings import BOARD, READING, SETTINGS, names
from islbench.settings.setting import change_both, first_plan
from islbench.values import (
    ADDRESS,
    BYTE,
    CHANNELS,
    GPIO,
    INTEGER,
    NUMBER,
    PRESET,
    ROLE,
    SECONDS,
    SENSE,
    SENSOR,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from islbench.bench.burn_in import BurnIns
    from islbench.bench.digitiser import Digitiser
    from islbench.control.instrument import Instrument
    from islbench.settings import Setting

_REPORT = "islbench.bench.report"
CONFIGURE = "islbench.bench.rewiring", "islbench.bench.configure"
BURN_IN_STATUS = "state", "reason", "lit_hours", "hours", "faults", "dropouts"
_BURN_IN = "diagnosis presets burn_log burn_rules burn_in"  # its modules, each before its users


class Bench:
    """Each setting in `settings.TABLE` is an attribute, which reads back what is achieved.

    A refusal raises BenchError and changes nothing. Methods that are seldom used import their
    module when called, so that it takes no heap until then.
    """

    _instrument: "Instrument"
    _digitiser: "Digitiser | None" = None

    def __init__(self, instrument: "Instrument") -> None:
        object.__setattr__(self, "_instrument", instrument)

    def __setattr__(self, name: str, value: "Any") -> None:
        setting = _setting(name)
        if setting.group is READING:
            raise AttributeError(name + " is a reading and cannot be set")
        setting.set(self._use(), value if setting.many else setting.check(value))

    def __getattr__(self, name: str) -> "Any":
        if name not in SETTINGS:
            raise AttributeError(name)  # and no more, as Tab at the REPL tries thousands of names
        setting = SETTINGS[name]
        value = setting.get(self._use())
        return list(value) if setting.many or setting.kind is CHANNELS else value

    def __repr__(self) -> str:
        text: str = load(_REPORT).summary(self)
        return text

    def on(self) -> None:
        """Switch the light on, enabling the chip if need be."""
        self._use().driver.run(Driver.switch_on, True)

    def off(self) -> None:
        """Switch the light off, and leave the chip enabled."""
        self._use().driver.stop("OFF")

    def shutdown(self) -> None:
        """Take the chip's enable low."""
        self._use().driver.stop("SHUTDOWN")

    def reset(self) -> None:
        """Shut both drivers down and restore the defaults. Board settings stay."""
        instrument = self._use()
        for driver in instrument.drivers:
            driver.stop("RST")
        for driver in instrument.drivers:
            driver.afterwards(_restore_defaults)
        instrument.driver = instrument.drivers[0]
        if self._digitiser is not None:
            self._digitiser.reset()

    def configure(self, **settings: "Any") -> None:
        """Change several settings of the selected driver: all of them, or none."""
        load(*CONFIGURE).configure(self._use(), settings)

    def fade(self, brightness: float, seconds: float) -> None:
        """Fade in the background from the present brightness."""
        __import__(PLAYER)
        from islbench.planning.sequences import Fade

        driver = self._use().driver
        driver.refresh()
        plan = driver.present()
        fade = Fade(plan, SETTINGS["brightness"].check(brightness), SECONDS.check(seconds))
        driver.run(Driver.play, (fade, plan))

    def play(self) -> None:
        """Check the whole list, then run it in the background."""
        __import__(PLAYER)
        from islbench.planning.sequences import compile_list

        driver = self._use().driver
        driver.refresh()
        plan = driver.present()
        # Checking 1,000 steps can take seconds, which the time-out must not take for silence.
        steps = compile_list(plan, driver.lists, self._instrument.note_command)
        driver.run(Driver.play, (steps, plan))

    def abort(self) -> None:
        """End a fade or list where it is."""
        self._use().driver.run(Driver.abort)

    def wait(self) -> None:
        """Wait until both drivers' fades and finite lists have ended."""
        instrument, unkept_ms = self._instrument, 0
        instrument.hardware.require_main_core()
        while instrument.is_playing():
            before = instrument.guard.attended_ms
            instrument.hardware.sleep_us(1000)
            unkept_ms = unkept_ms + 1 if instrument.guard.attended_ms == before else 0
            if unkept_ms > 50:  # callbacks do not nest, and it takes one to end a sequence
                raise BenchError(CONFLICT, "wait() cannot work in a callback: poll bench.running")

    def next_event(self) -> "tuple[int, str, int] | None":
        """Take the oldest fault event: milliseconds since the start, kind, channel or -1."""
        return self._use().driver.log.take()

    def events(self) -> "list[tuple[int, str, int]]":
        """Take all the fault events."""
        events = []
        while event := self.next_event():
            events.append(event)
        return events

    def clear_faults(self) -> None:
        """Clear the standing faults and retry what failed."""
        self._use().driver.run(Driver.clear_faults)

    def read_register(self, address: int) -> int:
        """Read a register."""
        value: int = self._use().driver.run(_read_register, ADDRESS.check(address), True)
        return value

    def write_register(self, address: int, byte: int) -> None:
        """Write a register. The settings follow what was written."""
        write = load("islbench.bench.raw").Write(ADDRESS.check(address), BYTE.check(byte))
        self._use().driver.run(write.run)

    def registers(self) -> "dict[int, int]":
        """Read every register."""
        values: dict[int, int] = self._use().driver.run(read_registers, None, True)
        load(_REPORT).show_at_prompt(values)
        return values

    def pin(self, role: str, gpio: "int | None" = None) -> int:
        """The GPIO of a role. Moving one shuts the driver down."""
        role, instrument = ROLE.check(role), self._use()
        if gpio is not None:
            from islbench.bench.rewiring import move_pin

            instrument.driver.refresh()
            instrument.run_alone(move_pin, (instrument, role, GPIO.check(gpio)))
        return instrument.harness.gpio(role, instrument.driver.index)

    def sense(self, sensor: str, units_per_volt: "float | None" = None) -> float:
        """The scale of an ADC input. 0 means that it is not wired."""
        sensor, scales = SENSOR.check(sensor), self._use().sense
        if units_per_volt is not None:
            scales[sensor] = SENSE.check(units_per_volt)
        return scales[sensor]

    def measure(self, sensor: str) -> float:
        """The mean of an ADC input over whole dimming periods, for the next 50 ms or so."""
        sensor, instrument = SENSOR.check(sensor), self._use()
        if self._digitiser is not None:
            self._digitiser.require_idle("measuring")
        gpio, window_us, samples = load("islbench.bench.diagnosis").sampling(instrument, sensor)
        return instrument.sense[sensor] * instrument.hardware.mean_volts(gpio, window_us, samples)

    def arm(
        self,
        source: str = "IMM",
        points: int = 1000,
        interval: float = 20e-6,
        offset: int = 0,
        sync: str = "STEP",
        level: float = 0,
    ) -> None:
        """Record the inputs whose sense is set, from `offset` points after the trigger."""
        self._use_digitiser().arm(source, points, interval, offset, sync, level)

    def disarm(self) -> None:
        """Give up a record that is not complete."""
        if self._digitiser is not None:
            self._digitiser.disarm()

    def acquisition(self) -> str:
        """The digitiser's state: IDLE, ARMED, TRIGGERED, DONE or FAILED."""
        return "IDLE" if self._digitiser is None else self._use_digitiser().state()

    def fetch(self, sensor: str) -> "Any":
        """The record of an input, in its sense's units."""
        return self._use_digitiser().values(SENSOR.check(sensor))

    def probe(self) -> "list[str]":
        """The chips that could be answering on the bus."""
        from islbench.bench.diagnosis import probe

        found: list[str] = self._use().driver.run(probe)
        return found

    def bus_levels(self) -> "list[str]":
        """SDA and SCL, each as HIGH, FLOAT (no pull-up) or LOW (held down)."""
        from islbench.bench.diagnosis import bus_levels

        levels: list[str] = self._use().driver.run(bus_levels)
        return levels

    def self_test(self) -> None:
        """Check both drivers without changing the light."""
        from islbench.bench.diagnosis import self_test

        for number, driver in enumerate(self._use().drivers, 1):
            try:
                driver.run(self_test, None, True)
            except BenchError as failure:
                raise BenchError(SELF_TEST, "driver %d: %s" % (number, failure.detail))

    def save_board(self) -> None:
        """Keep the board settings, pins and sensor scales in flash."""
        from islbench.bench.presets import save

        instrument = self._use()
        instrument.run_alone(save, (instrument, None), True)

    def save(self, preset: int) -> None:
        """Keep both drivers' settings as a preset."""
        from islbench.bench.presets import save

        instrument = self._use()
        instrument.run_alone(save, (instrument, PRESET.check(preset)), True)

    def recall(self, preset: int) -> None:
        """Recall a preset. This never switches on."""
        from islbench.bench.presets import read_preset

        first, second = self._use().drivers
        first.run(change_both, (second, read_preset(self._instrument, PRESET.check(preset))))

    def start_burn_in(self, hours: float, **options: "Any") -> None:
        """Light the board for so many hours, and go on by itself after any restart."""
        print("\n".join(self._burn_ins().start(dict(options, hours=hours))))

    def stop_burn_in(self) -> None:
        """End a burn-in dark, and put the Pico's LED out. Its log stays."""
        self._burn_ins().stop()

    def burn_in_status(self) -> "dict[str, Any]":
        """How the burn-in goes, or how it has ended."""
        return dict(zip(BURN_IN_STATUS, self._burn_ins().status()))

    def burn_in_log(self, previous: bool = False) -> None:
        """Print the events and readings of the burn-in, or of the one before it."""
        self._burn_ins().log(previous).show()

    def span(self, name: str) -> "tuple[float, float]":
        """The least and the most that a numeric setting takes now."""
        setting, instrument = _setting(name), self._use()
        if setting.kind not in (NUMBER, INTEGER) or setting.group is READING:
            raise BenchError(ILLEGAL_VALUE, name + " has no range")
        return setting.limit(instrument, 0), setting.limit(instrument, 1)

    def choices(self, name: str) -> "list[Any]":
        """The values that a setting with few of them takes now."""
        return list(_setting(name).choices(self._use().driver.plan))

    def status(self) -> None:
        """Print every setting and reading of the selected driver."""
        report = load(_REPORT)
        print(report.describe(report.snapshot(self)))

    def help(self, name: "str | None" = None) -> None:
        """Print the methods and settings, or all about one."""
        print(load("islbench.bench.manual").manual(name))

    def _use(self) -> "Instrument":
        instrument = self._instrument
        instrument.hardware.require_main_core()
        instrument.note_command()
        return instrument

    def _resume_burn_ins(self) -> None:
        size = self._instrument.hardware.files.size
        if size("islbench.burnin1.armed") or size("islbench.burnin2.armed"):
            self._burn_ins()

    def _burn_ins(self) -> "BurnIns":
        instrument = self._use()
        if instrument.background is None:
            module = load(*["islbench.bench." + name for name in _BURN_IN.split()])
            instrument.background = module.BurnIns(instrument, self.disarm)
        burn_ins: BurnIns = instrument.background
        return burn_ins

    def _use_digitiser(self) -> "Digitiser":
        instrument, digitiser = self._use(), self._digitiser
        if digitiser is None:
            module = load(*instrument.hardware.recording_modules(), "islbench.bench.digitiser")
            digitiser = module.Digitiser(instrument)
            object.__setattr__(self, "_digitiser", digitiser)
        return digitiser


def _read_register(driver: Driver, address: int) -> int:
    registers = driver.chip.open_registers(driver.output.on_bus)
    registers.require(address, driver.plan.rules.name)
    return registers.bus.read(address)


def read_registers(driver: Driver, _: object) -> "dict[int, int]":
    registers = driver.chip.open_registers(driver.output.on_bus)
    return {address: registers.bus.read(address) for address in registers.addresses}


def _restore_defaults(driver: Driver, _: object) -> None:
    driver.halt()
    rules, settings = driver.plan.rules, driver.plan.settings
    board = {name: settings[name] for name in names(BOARD) if SETTINGS[name].exists(rules)}
    driver.fit(driver.chip, first_plan(rules, settings["cpu_hz"], board))


def _setting(name: str) -> "Setting":
    if name not in SETTINGS:
        raise AttributeError("no setting %r: try %s" % (name, _near(name) or "bench.help()"))
    return SETTINGS[name]


def _near(name: str) -> str:
    """Apart, because its closure would make every call of `_setting` allocate."""
    return " or ".join(known for known in SETTINGS if known[:3] == name[:3])
