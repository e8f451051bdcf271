"""The chip and its time."""

from collections.abc import Callable
from pathlib import Path

from rp2040py import RP2040
from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.device.load_flash import load_uf2
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.timer import ALARM0, ALARM_REGS, RPTimer
from rp2040py.peripherals.watchdog import CTRL
from rp2040py.sio import RPSIO
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from islbench_host.sim.clock import Cancel
from islbench_host.sim.emulated.rp2040.clocks import Clocks, Pll, Resets
from islbench_host.sim.emulated.rp2040.dma import Dma
from islbench_host.sim.emulated.rp2040.speed import IdlePio, speed_up

#: rp2040py's core keeps this pace, 125 MHz, whatever the system clock.
CYCLE_NS = 8
#: A slower core runs for this long at that pace, and then stands still for the rest of its time.
SLICE_NS = 4000


class Machine:
    """An RP2040 that runs only when told to. It is also the boards' `Clock`."""

    __slots__ = ("rp2040", "clock", "stopped", "__dict__")  # execute_batch reads these three

    def __init__(self, image: Path) -> None:
        mcu = self.rp2040 = RP2040()
        self.clock = mcu.clock
        self.stopped = self._paused = True
        #: The system clock, which PWM and I²C count.
        self.hz = 125_000_000
        #: How many times longer each instruction takes, as with flash wait states.
        self.slowdown = 1.0
        self._slice_end = self.clock.create_alarm(self._end_slice)
        self.on_clock_change: Callable[[], None] = lambda: None
        self.on_interrupt: Callable[[], None] | None = None
        self._deadline = self.clock.create_alarm(self.pause)
        self._stall_end = self.clock.create_alarm(self._wake)
        self._stall: tuple[float, float] | None = None  # from and until, in ns
        self._other_busy_ns = 0.0  # in stalls, and before the last reset
        mcu.logger = ConsoleLogger(LogLevel.ERROR)  # no remarks on registers that it does not model
        mcu.dma = mcu.peripherals[0x50000] = Dma(mcu)
        speed_up(mcu)
        mcu.set_interrupt = self._set_interrupt  # type: ignore[method-assign]
        self._idle_pio = IdlePio(mcu.pio)
        mcu.simulator = self  # type: ignore[assignment]  # or PIO would start a task of its own
        pll = mcu.peripherals[0x40028] = Pll(mcu)
        mcu.clocks = mcu.peripherals[0x40008] = Clocks(mcu, pll, self._set_hz)
        mcu.resets = mcu.peripherals[0x4000C] = Resets(mcu, "RESETS")
        mcu.sio = _Sio(mcu)
        mcu.timer = mcu.peripherals[0x40054] = _Timer(mcu, "TIMER")
        mcu.load_bootrom(BOOTROM_B1)
        load_uf2(image, mcu)
        mcu.leave_reset()

    @property
    def now_ns(self) -> int:
        return int(self.clock.nanos)

    @property
    def busy_ns(self) -> int:
        stalled_ns = self.clock.nanos - self._stall[0] if self._stall else 0
        return round(self.rp2040.core.cycles * CYCLE_NS + self._other_busy_ns + stalled_ns)

    @property
    def asleep(self) -> bool:
        return self.rp2040.core.waiting and not self._stall

    @property
    def stall_left_ns(self) -> float:
        return self._stall[1] - self.clock.nanos if self._stall else 0

    def call_later(self, delay_ns: int, callback: Callable[[], None]) -> Cancel:
        alarm = self.clock.create_alarm(callback)
        alarm.schedule(delay_ns)
        return alarm.cancel

    def advance(self, ns: int) -> None:
        end_ns = self.now_ns + ns
        while self.now_ns < end_ns:
            self.run_to(end_ns)

    def run_to(self, end_ns: int) -> None:
        """Run until `end_ns`, or until something calls `pause`."""
        self._deadline.schedule(end_ns - self.clock.nanos)
        self._paused = False
        while not self._paused:
            self.stopped = False
            self.rp2040.pio = self._idle_pio.or_blocks()
            if self.slowdown == 1:
                execute_batch(self, 1)  # type: ignore[arg-type]
            else:
                self._run_slice()

    def pause(self) -> None:
        self.stopped = self._paused = True

    def stall(self, until_ns: float) -> None:
        """Skip a loop that polls a busy block. The core counts as awake, and takes interrupts."""
        self._wake()
        # The instruction that asks is still to be timed, and counts its own cycles.
        start_ns = self.clock.nanos + 4 * CYCLE_NS
        if until_ns > start_ns:
            self._stall = start_ns, until_ns
            self._stall_end.schedule(until_ns - self.clock.nanos)
            self.rp2040.core.waiting = True

    def watchdog_reset(self) -> None:
        """Reset what the program has selected in PSM WDSEL (2.13), and stop the watchdog."""
        self._wake()
        self._other_busy_ns = self.busy_ns
        self.rp2040.watchdog.write_uint32(CTRL, 0)
        self.rp2040.enter_reset(from_watchdog=True)
        self.rp2040.leave_reset()

    def _run_slice(self) -> None:
        core = self.rp2040.core
        if core.waiting:
            self.clock.tick(self.clock.nanos_to_next_alarm)
            return
        cycles = core.cycles
        self._slice_end.schedule(SLICE_NS)
        while not self.stopped:  # a batch also ends by the PC's own clock
            execute_batch(self, 1)  # type: ignore[arg-type]
        self._slice_end.cancel()
        lost_ns = max(0, core.cycles - cycles) * CYCLE_NS * (self.slowdown - 1)
        self._other_busy_ns += lost_ns
        self.clock.tick(lost_ns)

    def _end_slice(self) -> None:
        self.stopped = True

    def _wake(self) -> None:
        if self._stall:
            self._other_busy_ns += max(0, self.clock.nanos - self._stall[0])
            self._stall = None
            self._stall_end.cancel()
            self.rp2040.core.waiting = False

    def _set_interrupt(self, irq: int, value: bool) -> None:
        core = self.rp2040.core
        if value and core.enabled_interrupts >> irq & 1:
            self._wake()  # first, because rp2040py lets any interrupt into a core that waits
            if self.on_interrupt:
                self.on_interrupt()
        core.set_interrupt(irq, value)

    def _set_hz(self, hz: int) -> None:
        if hz != self.hz:
            self.hz = hz
            self.on_clock_change()


class _Timer(RPTimer):
    """Alarms fire as the count reaches them (4.6.3). rp2040py's come up to 1 µs early."""

    def write_uint32(self, offset: int, value: int) -> None:
        super().write_uint32(offset, value)
        if offset in ALARM_REGS:
            count, into_count_ns = divmod(self.clock.nanos - self._epoch_nanos, 1000)
            wait_ns = (value - int(count)) % 2**32 * 1000 - into_count_ns
            self.alarms[(offset - ALARM0) // 4].clock_alarm.schedule(max(0, wait_ns))


class _Sio(RPSIO):
    """Keeps the core's cycle count equal to its time awake: rp2040py adds 8 for a division."""

    def update_hardware_divider(self, signed: bool) -> None:
        cycles = self.rp2040.core.cycles
        super().update_hardware_divider(signed)
        self.rp2040.core.cycles = cycles
