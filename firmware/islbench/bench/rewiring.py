"""Moving roles to other pins."""

from islbench.wiring.lines import PULL_DOWN
from islbench.wiring.pins import SHARED, check_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.chips.chip import Chip
    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument
    from islbench.planning.plan import Plan

    Pins = list[dict[str, int]]


def move_pin(driver: "Driver", move: "tuple[Instrument, str, int]") -> None:
    """An action, while nothing can change the other driver."""
    instrument, role, gpio = move
    chip = type(driver.chip)
    rewire(driver, (instrument, with_pins_moved(instrument, {role: gpio}, chip), chip, None))


def with_pins_moved(
    instrument: "Instrument", moves: "dict[str, int]", chip: "type[Chip]"
) -> "Pins":
    """The pin maps if the selected driver had these pins and this chip, or a refusal."""
    pins, index = [dict(each) for each in instrument.harness.pins], instrument.driver.index
    for role in moves:
        pins[SHARED if role in pins[SHARED] else index][role] = moves[role]
    inputs = [each.chip.input_role for each in instrument.drivers]
    inputs[index] = chip.input_role
    check_pins(pins, inputs)
    return pins


def rewire(driver: "Driver", new: "tuple[Instrument, Pins, type[Chip], Plan | None]") -> None:
    """An action, as `move_pin` is. With a plan, the driver starts afresh."""
    instrument, pins, chip, plan = new
    harness, index = instrument.harness, driver.index
    old, moved = harness.pins, pins[index] != harness.pins[index]
    if moved or chip is not type(driver.chip):
        driver.halt()
        driver.lines.park()
        driver.fit(chip(harness.lines(index, pins) if moved else driver.lines), plan)
    if pins != old:
        harness.claim(pins)
        used = [gpio for each in pins for gpio in each.values()]
        for gpio in [gpio for each in old for gpio in each.values() if gpio not in used]:
            instrument.hardware.line(gpio).release(PULL_DOWN)
