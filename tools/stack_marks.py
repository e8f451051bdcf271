"""How deep MicroPython's C stack has been, as `EmulatedPico.stack`. Not in the wheel."""

from typing import Any

from islbench_host.sim.emulated.rp2040.machine import Machine

RAM = 0x20000000
TOP = 0x20042000
SIZE = 8192
PAINT = b"\xa5"
HANDLER_LOOK_NS = 1000
#: Where each image has `mp_call_function_1_protected`, through which the scheduler runs a callback.
#: To find it in a new image, schedule a function and log the calls (`core.bl_taken`) that have
#: that function in r0. It is the second from last.
CALLBACK_ENTRY = {"1.28": 0x1001B0C8, "1.25": 0x1001ACC0, "1.28W": 0x1001B184}
SP, PC = 13, 15


class Stack:
    """High-water marks in bytes since `paint`, found as the lowest byte that has been written.

    A scheduled callback runs on top of the program, and an interrupt on top of either. The stack
    is painted again around each, so that their shares are known wherever they happen to land.
    """

    def __init__(self, machine: Machine, micropython: str) -> None:
        self._machine = machine
        self._core = machine.rp2040.core
        registers: Any = self._core.registers  # the compiled core's own view is slow to index
        self._registers = registers if isinstance(registers, list) else memoryview(registers)
        self._memory = machine.rp2040.sram[TOP - SIZE - RAM : TOP - RAM]
        self._alarm = machine.clock.create_alarm(self._look)
        self._entry = CALLBACK_ENTRY[micropython]
        # The stack pointer where the running callback and interrupt began, or 0.
        self._callback_sp = self._interrupt_sp = 0
        self._marks: dict[str, int] = {}

    @property
    def in_use(self) -> int:
        return TOP - int(self._core.sp)

    @property
    def deepest(self) -> int:
        """Everything together, as it happened."""
        return self._mark("deepest")

    @property
    def program(self) -> int:
        return self._mark("program")

    @property
    def callback(self) -> int:
        """The most that a scheduled callback has added to what was in use."""
        return self._mark("callback")

    @property
    def interrupt(self) -> int:
        """The most that an interrupt has added to what was in use."""
        return self._mark("interrupt")

    def paint(self) -> None:
        """Start the marks afresh."""
        self._machine.on_interrupt = self._interrupted
        self._core.bl_taken = self._called
        self._take_mark()
        self._marks.clear()

    def _mark(self, name: str) -> int:
        self._take_mark()
        return self._marks.get(name, 0)

    def _take_mark(self) -> None:
        free = max(0, SIZE - self.in_use)
        lowest = TOP - SIZE + free - len(bytes(self._memory[:free]).lstrip(PAINT))
        self._memory[:free] = PAINT * free
        owner = (
            "interrupt" if self._interrupt_sp else "callback" if self._callback_sp else "program"
        )
        for name, base in ("deepest", TOP), (owner, self._interrupt_sp or self._callback_sp or TOP):
            self._marks[name] = max(self._marks.get(name, 0), base - lowest)

    def _called(self, core: Any, _: bool) -> None:
        """The core is calling a C function. A callback is over once one is called from above it."""
        registers = self._registers
        if self._callback_sp and registers[SP] >= self._callback_sp and not core.ipsr:
            self._look()
            self._take_mark()
            self._callback_sp = 0
        if registers[PC] == self._entry and not (self._callback_sp or core.ipsr):
            self._look()
            self._take_mark()
            self._callback_sp = registers[SP]

    def _interrupted(self) -> None:
        if not (self._interrupt_sp or self._core.pm):
            self._take_mark()
            self._interrupt_sp = self._registers[SP]
        # A masked interrupt is looked for again after each instruction.
        wait_ns = HANDLER_LOOK_NS if self._interrupt_sp else 1
        self._alarm.schedule(max(wait_ns, self._machine.stall_left_ns))

    def _look(self) -> None:
        core = self._core
        pending = core.pending_interrupts & core.enabled_interrupts
        if core.ipsr or pending and not (self._interrupt_sp and core.pm):
            self._interrupted()
        elif self._interrupt_sp:
            self._take_mark()
            self._interrupt_sp = 0
            if pending:
                self._interrupted()
