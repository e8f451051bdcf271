"""Finding out what is on the other end of the wires. All but `sampling` are a driver's actions."""

from math import ceil

from islbench.chips import CHIPS
from islbench.control.driver import SHUT_DOWN
from islbench.errors import CONFLICT, SELF_TEST, STOPPED, BenchError
from islbench.wiring.bus import SLOW_HZ, Bus
from islbench.wiring.lines import PULL_DOWN, PULL_UP, RESET_US, START_US
from islbench.wiring.trigger import LIGHT_OFF

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.ports import Line
    from islbench.wiring.lines import Lines

_SETTLE_US = 200
# A prime number of samples over whole periods falls on that many evenly spaced phases.
_SAMPLES = 2003
_SHORTEST_WINDOW_S = 0.05


def sampling(instrument: "Instrument", sensor: str) -> "tuple[int, int, int]":
    """The GPIO, the microseconds and the samples of a mean over whole dimming periods."""
    if not instrument.sense[sensor]:
        raise BenchError(CONFLICT, "give %s its units per volt first, with bench.sense" % sensor)
    hz = instrument.driver.plan.dimming_hz()
    window_us = round(ceil(_SHORTEST_WINDOW_S * hz) * 1e6 / hz)
    return instrument.harness.gpio(sensor), window_us, _SAMPLES


def probe(driver: "Driver", _: object) -> "list[str]":
    """Chips that share an address cannot be told apart, so all of them are listed."""
    lines = driver.chip.lines
    if driver.output.on_bus:
        driver.chip.registers.bus.read(0)
        found = [dict(CHIPS)[driver.plan.rules.name]]
    else:
        _require_shut_down(driver)
        hz = min(SLOW_HZ, driver.plan.settings["bus_clock"] or SLOW_HZ)
        # One enable at a time, because with both high a chip without a bus would light.
        found = _answering(lines, lines.en, hz) or _answering(lines, lines.pwm, hz)
    return [name for name, address in CHIPS if address in found]


def bus_levels(driver: "Driver", _: object) -> "list[str]":
    _require_shut_down(driver)
    lines = driver.chip.lines
    _activate(lines)
    lines.pullup.high()
    levels = [_level(lines, lines.sda), _level(lines, lines.scl)]
    lines.drop()
    lines.park(0)  # nothing was enabled
    return levels


def cut_enable(driver: "Driver", _: object) -> None:
    """The trip leaves BL_CTL set, and `run` finishes the shutdown."""
    lines = driver.chip.lines
    if lines.active and not lines.cause:
        driver.poller.trip(STOPPED)
        lines.trigger.fire(lines.index, LIGHT_OFF, lines.hardware.ticks_us())
        lines.hardware.sleep_us(RESET_US)


def self_test(driver: "Driver", _: object) -> None:
    driver.check()
    chip, plan, lines = driver.chip, driver.plan, driver.chip.lines
    if driver.log.standing:
        raise BenchError(SELF_TEST, "standing fault " + ",".join(driver.log.names()))
    if driver.output.on_bus and driver.state != SHUT_DOWN:
        chip.registers.verify(plan, chip.registers.addresses)
    if driver.state != SHUT_DOWN:
        return
    for role, line in (("EN", lines.en), ("PWM", lines.pwm)):
        if line.read() and not lines.active:
            raise BenchError(SELF_TEST, role + " reads high while driven low: unplug it")
    if plan.by_bus:
        driver.output.switch(plan, None)  # which checks its identity
        driver.output.shut_down()


def _require_shut_down(driver: "Driver") -> None:
    if driver.state != SHUT_DOWN:
        raise BenchError(CONFLICT, "switch the power off first")


def _activate(lines: "Lines") -> None:
    lines.abandon()
    lines.park()
    lines.activate()
    lines.sel.high()


def _answering(lines: "Lines", enable: "Line", hz: int) -> "list[int]":
    _activate(lines)
    bus = Bus(lines, 0)
    bus.open(hz, False)
    bus.check_clock()
    lines.enable(enable)
    lines.hardware.sleep_us(START_US)
    found = []
    for address in {address for _, address in CHIPS if address}:
        bus = Bus(lines, address)
        bus.open(hz, False)
        try:
            bus.read(0)
            found.append(address)
        except OSError:
            pass
    lines.drop()
    return found


def _level(lines: "Lines", line: "Line") -> str:
    for pull, verdict in ((PULL_DOWN, "HIGH"), (PULL_UP, "FLOAT")):
        line.release(pull)
        lines.hardware.sleep_us(_SETTLE_US)
        if line.read():
            return verdict
    return "LOW"
