"""Moving a role to another pin."""

from islbench.wiring.lines import PULL_DOWN
from islbench.wiring.pins import SHARED, check_pins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Driver
    from islbench.control.instrument import Instrument


def move_pin(driver: "Driver", move: "tuple[Instrument, str, int]") -> None:
    """An action, while nothing can change the other driver."""
    instrument, role, gpio = move
    harness = instrument.harness
    roles = harness.pins_of(driver.index, role)
    if gpio == roles[role]:
        return
    pins = [dict(each, **{role: gpio}) if each is roles else each for each in harness.pins]
    check_pins(pins, [each.chip.input_role for each in instrument.drivers])
    if role not in pins[SHARED]:
        driver.halt()
        driver.lines.park()
        driver.fit(type(driver.chip)(harness.lines(driver.index, pins)))
    harness.claim(pins)
    instrument.hardware.line(roles[role]).release(PULL_DOWN)
