"""One chip on its board: whether it is lit, and who owns its bus."""

from islbench import knobs
from islbench.errors import HARDWARE, INTERNAL, BenchError
from islbench.faults import ANY_CHANNEL, BUS, RESET
from islbench.monitor import Monitor
from islbench.player import Player

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from islbench.chips.chip import Chip
    from islbench.chips.plan import Plan
    from islbench.clock import Uptime
    from islbench.ports import Callback, Hardware, Settings
    from islbench.wiring import Lines

    Action = Callable[[Any], Any]

_LIVE = ("brightness", "channels")  # which a fade or list moves away from the settings


class Driver:
    """Every method that touches the chip is an action, to be called through `own`."""

    chip: "Chip"
    plan: "Plan"
    lines: "Lines"

    def __init__(
        self,
        hardware: "Hardware",
        uptime: "Uptime",
        sync: "Callback",
        report: "Callable[[BenchError], None]",
    ) -> None:
        self.busy = False
        self.enabled = False
        self.lit = False
        self.monitor = Monitor(self, hardware, uptime)
        self.player = Player(self, hardware, sync)
        self.bound_dim = self.dim  # binding a method allocates, so do it once
        self._report = report

    # The one owner of the bus.

    def own(self, action: "Action", argument: "Any" = None) -> "Any":
        """Run an action with the bus to itself. Callbacks see `busy` and come back later."""
        self.busy = True
        try:
            return action(argument)
        except BenchError:
            raise
        except BaseException as trouble:
            return self._mend(trouble, action, argument)
        finally:
            self.busy = False

    def in_background(self, action: "Action") -> None:
        """As `own`, for a callback. Its exceptions would be printed into the replies."""
        try:
            self.own(action)
        except BenchError:
            pass  # it has shut down, and the fault log says why
        except Exception as error:
            self._report(BenchError(INTERNAL, "shut down after %r" % error))

    def _mend(self, trouble: BaseException, action: "Action", argument: "Any") -> "Any":
        """Finish an action that Ctrl-C or the bus broke off. Failing that, shut down."""
        try:
            if isinstance(trouble, KeyboardInterrupt):
                action(argument)
                self.monitor.follow()
                return None
            if not isinstance(trouble, OSError):
                raise trouble
            self.chip.recover()
            standing = self.monitor.log.standing
            self.monitor.check()
            if self.monitor.log.standing & ~standing & RESET:
                raise BenchError(HARDWARE, "the chip reset, so it is shut down: check VIN")
            result = action(argument)
            self.monitor.note_glitch()
            return result
        except OSError:
            self.halt()
            self.monitor.log.hold(BUS)
            raise BenchError(
                HARDWARE,
                "%s does not answer, so it is shut down: check VIN, the wiring, the pull-ups "
                "and the chip's name" % self.chip.name,
            )
        except BenchError:
            raise
        except BaseException:
            self.halt()
            raise
        finally:
            if isinstance(trouble, KeyboardInterrupt):
                raise trouble

    def power_down(self) -> None:
        """Log what the chip has latched and shut down, even if the bus is dead."""
        self.in_background(self.monitor.check)
        self.own(self.halt)

    # Actions.

    def halt(self, _: object = None) -> None:
        """Shut down at once. This works whatever state the bus is in."""
        self.enabled = self.lit = False
        self.chip.shut_down()
        self.player.stop()
        self.monitor.cancel_retry()
        self.monitor.follow()

    def fit(self, parts: "tuple[Chip, Plan, Lines]") -> None:
        """Take on a chip, which must be shut down, as must the one before it."""
        self.chip, self.plan, self.lines = parts
        self.chip.attach(self.lines, (self.monitor.trip, self.monitor.poll))
        self.read, self.poll, self._dim = self.chip.read, self.chip.poll, self.chip.dim

    def power_up(self, _: object) -> None:
        self.monitor.check()
        if not self.enabled:
            self.monitor.log.standing = 0
            self.monitor.forgive()
            if not self.chip.zero_shuts_down(self.plan):
                self.chip.wake(self.plan)  # and leave its registers as they reset
            self.enabled = True
            self.monitor.follow()

    def set_output(self, on: bool) -> None:
        self.monitor.check()
        if on and self.lit:
            return
        self.monitor.forgive()
        if on:
            self.clear_faults(True)
        else:
            self.player.stop()
            self.lit = False
            self.apply(self.plan)

    def clear_faults(self, light: bool) -> None:
        """Retry what has failed. A fault whose cause remains comes back as a new event."""
        log = self.monitor.log
        if log.standing & ~ANY_CHANNEL:
            self.chip.shut_down()
        elif self.chip.on_bus and log.standing:
            self.chip.retry(self.plan, log.standing)
        log.standing = 0
        self._commit(self.plan, self.enabled or light, self.lit or light)

    def change(self, changes: "Settings") -> None:
        self.adopt(self.prepare(changes), changes)

    def prepare(self, changes: "Settings") -> "Plan":
        """Check a change and plan it, touching nothing."""
        if not self.player.sequence:
            return knobs.replan(self.chip, self.plan, changes)
        self.player.allow(changes)
        now = self.player.position()
        now.update(changes)
        return knobs.replan(self.chip, self.plan, now)

    def adopt(self, plan: "Plan", changes: "Settings") -> None:
        self.monitor.check()
        if "brightness" in changes:
            self.player.stop()
        self._commit(plan, self.enabled, self.lit)
        log = self.monitor.log
        if "channels" in changes and log.standing & ANY_CHANNEL & ~plan.mask:
            log.standing &= plan.mask | ~ANY_CHANNEL  # masking a failed channel deals with it
            if self.chip.on_bus:
                self.chip.retry(plan, 0)
        if plan.settings["fault_action"] != "RETR":
            self.monitor.cancel_retry()
        if log.standing and plan.settings["fault_action"] == "OFF":
            self.halt()

    def dim(self, brightness: float) -> None:
        plan = self.plan
        if plan.settings["scale"] == "LIN":  # the common case, spared two calls
            code = plan.dimmer.code(brightness)
        else:
            code = knobs.code_for(plan, brightness)
            brightness = knobs.linear(plan, brightness)
        if self.player.sequence:
            self.player.stop()
        self.show(code)
        plan.settings["brightness"] = brightness

    def show(self, code: int) -> None:
        plan = self.plan
        if self.lit and self._dim(plan, code):
            plan.code = code
        else:
            self.apply(plan.at(code, plan.mask))

    def select(self, mask: int) -> None:
        if self.lit and mask != self.plan.mask:
            self.chip.select(mask)
            self.plan.mask = mask

    def write_register(self, write: "tuple[int, int]") -> None:
        """Adopt what a raw write means, so that no later command undoes or misreports it."""
        register, value = write
        self.monitor.check()
        changes = self.chip.interpret(self.plan, register, value)
        light = changes.pop("output", self.lit)
        for name in changes:
            changes[name] = self.chip.accept(name, changes[name], self.plan.settings)
        changes = {n: v for n, v in changes.items() if v != self.plan.settings[n] or n in _LIVE}
        plan = self.prepare(changes)
        self.chip.check_raw(plan, register, value)
        if not light:
            self.set_output(False)
        self.adopt(plan, changes)
        if light and self.enabled:
            self.set_output(True)
        if self.chip.on_bus:
            self.chip.write_raw(register, value)

    def apply(self, plan: "Plan") -> None:
        self.monitor.check()  # what follows may clear a fault, or hide a reset
        self._commit(plan, self.enabled, self.lit)

    def _commit(self, plan: "Plan", enabled: bool, lit: bool) -> None:
        if enabled:
            try:
                self.chip.apply(plan, lit)
            except BenchError:  # it is another chip
                self.halt()
                raise
        self.plan, self.enabled, self.lit = plan, enabled, lit
        self.monitor.follow()
