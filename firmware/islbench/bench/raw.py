"""Raw registers. A write becomes the settings that it stands for, so nothing later undoes it."""

from islbench.errors import CONFLICT, BenchError
from islbench.settings import SETTINGS
from islbench.settings.setting import change_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.control.driver import Change, Driver


class Write:
    """What a byte means depends on the plan, so a second run goes by what the first found."""

    def __init__(self, register: int, value: int) -> None:
        self._register, self._value = register, value
        self._meaning: tuple[Change, bool | None] | None = None

    def run(self, driver: "Driver", _: object) -> None:
        driver.check()
        self._meaning = change, light = self._meaning or self._decode(driver)
        if light is False:
            driver.switch_off(None)
        driver.apply(change)
        if light:
            driver.switch_on(False)
        if driver.output.on_bus:  # still
            driver.chip.registers.write_raw(self._register, self._value)

    def _decode(self, driver: "Driver") -> "tuple[Change, bool | None]":
        plan, registers = driver.present(), driver.chip.open_registers(driver.output.on_bus)
        registers.require(self._register, plan.rules.name)
        meaning = registers.decode(plan, self._register, self._value)
        light = meaning.pop("output", None)
        changes = {}
        for name, wanted in meaning.items():
            wanted = SETTINGS[name].accept(plan, wanted)
            if wanted != plan.settings[name] or name in ("brightness", "channels"):
                changes[name] = wanted
        change = change_of(driver, changes)
        if plan.changed(*change).is_zero() and light:
            raise BenchError(CONFLICT, "at 0% the input is held high: set a brightness first")
        return change, light
