"""Finding out what is on the other end of the wires."""

from islbench import chips
from islbench.bus import SLOW_HZ, Bus
from islbench.errors import CONFLICT, HARDWARE, SELF_TEST, BenchError
from islbench.wiring import PULL_DOWN, PULL_UP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.driver import Driver
    from islbench.ports import Line
    from islbench.rig import Rig
    from islbench.wiring import Lines

_START_US = 5_000  # enough for any of the chips
_SETTLE_US = 200


def probe(driver: "Driver") -> "list[str]":
    names: list[str] = driver.own(_probe, driver)
    return names


def bus_levels(driver: "Driver") -> "list[str]":
    levels: list[str] = driver.own(_bus_levels, driver)
    return levels


def self_test(rig: "Rig") -> None:
    for number, driver in enumerate(rig.drivers, 1):
        try:
            driver.own(_self_test, driver)
        except BenchError as failure:
            raise BenchError(SELF_TEST, "driver %d: %s" % (number, failure.detail))


def _probe(driver: "Driver") -> "list[str]":
    """Chips that share an address cannot be told apart, so all of them are listed."""
    lines = driver.lines
    every = [chips.make(name, lines.hardware.cpu_hz) for name in chips.NAMES.split()]
    if driver.chip.on_bus:
        driver.chip.read(0)
        found = {driver.chip.address}
    else:
        _require_shut_down(driver)
        addresses = {chip.address for chip in every if chip.address}
        # One enable at a time, because with both high a chip without a bus would light.
        found = _answering(lines, lines.en, addresses) or _answering(lines, lines.pwm, addresses)
    return [chip.name for chip in every if chip.address in found]


def _bus_levels(driver: "Driver") -> "list[str]":
    _require_shut_down(driver)
    lines = driver.lines
    lines.activate()
    lines.sel.high()
    lines.pullup.high()
    levels = [_level(lines, lines.sda), _level(lines, lines.scl)]
    lines.drop()
    lines.await_reset(0)  # nothing was enabled
    return levels


def _self_test(driver: "Driver") -> None:
    chip, lines = driver.chip, driver.lines
    driver.monitor.check()
    if driver.monitor.log.standing:
        raise BenchError(HARDWARE, "standing fault " + ",".join(driver.monitor.log.names()))
    if driver.enabled:
        chip.verify(driver.plan)
        return
    for role, line in (("EN", lines.en), ("PWM", lines.pwm)):
        if line.read() and not lines.active:
            raise BenchError(HARDWARE, role + " reads high while driven low: unplug it")
    if driver.plan.by_bus:
        chip.wake(driver.plan)  # which checks its identity
        chip.shut_down()


def _require_shut_down(driver: "Driver") -> None:
    if driver.enabled:
        raise BenchError(CONFLICT, "switch the power off first")


def _answering(lines: "Lines", enable: "Line", addresses: "set[int]") -> "set[int]":
    if lines.active:  # Ctrl-C broke in, and an enable pulse must not be cut short
        lines.hardware.sleep_us(_START_US)
        lines.drop()
    lines.activate()
    lines.sel.high()
    buses = {address: Bus(lines, address, SLOW_HZ) for address in addresses}
    lines.enable(enable, _START_US)
    found = set()
    for address, bus in buses.items():
        try:
            bus.read(0)
            found.add(address)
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
