"""What deserves a second look."""

from islbench.control.instrument import WATCHDOG_FIRED
from islbench.control.scheduler import STEP
from islbench.errors import BAD_PIN, NO_POLL, THERMAL
from islbench.settings.effects import without_effect

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.instrument import Instrument


def warnings_of(instrument: "Instrument") -> "list[str]":
    driver, hardware, scheduler = instrument.driver, instrument.hardware, instrument.scheduler
    chip, plan, on_bus = driver.chip, driver.plan, driver.output.on_bus
    found = [notice.detail for notice in instrument.notices]
    if (owner := driver.owner) is not None:
        found += owner.warnings()
    if hardware.watchdog.fired and WATCHDOG_FIRED not in found:
        found.append(WATCHDOG_FIRED)
    if driver.log.standing & (BAD_PIN | NO_POLL) and driver.log.reason not in found:
        found.append(driver.log.reason)
    found += without_effect(chip, plan)
    if plan.full_scale() * plan.peak / 255 > plan.rules.advised_amps:
        found.append("the datasheet advises at most %g A a channel" % plan.rules.advised_amps)
    if driver.log.standing & THERMAL:
        found.append("the chip derates after overheating: currents are upper bounds")
    if not plan.settings["limits"]:
        found.append("the timing limits are off")
    if on_bus:
        found.extend(chip.registers.warnings.values())
    if lost_ms := scheduler.lost_ms[STEP + driver.index]:
        found.append("the Pico stretches steps that it cannot keep up with: %d ms late" % lost_ms)
    if driver.output.has_skipped:
        found.append("the Pico left out steps that passed while it switched the chip")
    if scheduler.polls_are_stretched():
        found.append("the Pico stretches the polls, which it cannot keep up with")
    if not hardware.hard_timers:
        found.append("timing is looser without hard timers: use MicroPython 1.26 or later")
    return found
