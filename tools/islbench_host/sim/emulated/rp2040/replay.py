"""Repeat a stretch of emulation without running its instructions.

Starting the firmware takes tens of millions of instructions, but few of them touch a
peripheral. Making those accesses again, each at its time, brings a new chip's peripherals and
the boards on its pins to the same state. Its memory and its core are then copied in.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rp2040py import RP2040

SIO = 0xD0000000
#: The divider and the spinlocks, which hold nothing while the core sleeps. Like CPUID at SIO
#: itself, they make up nearly all the accesses.
SIO_CORE_ONLY = range(SIO + 0x5C, SIO + 0x180)
PPB = 0xE000E000
USB_RAM = 0x50100000
CORE_STATE = """
    banked_sp cycles event_registered waiting n c z v pm sp_sel n_priv current_mode ipsr
    pending_interrupts enabled_interrupts pending_nmi pending_pend_sv pending_svcall
    pending_systick interrupts_updated
"""


@dataclass(frozen=True)
class Recording:
    #: Time in ns, address, value, and whether it was a write.
    accesses: list[tuple[float, int, int, bool]]
    end_ns: float
    sram: bytes
    registers: list[int]
    core: dict[str, Any]


def record(mcu: RP2040, run: Callable[[], object]) -> Recording:
    """Call `run`, which must not use DMA, and note what the core does to the peripherals."""
    accesses: list[tuple[float, int, int, bool]] = []

    def note(address: int, value: int, write: bool) -> None:
        if address in SIO_CORE_ONLY or address == SIO:
            return
        if write or address >> 12 != PPB >> 12:  # reads there show the core's own state
            accesses.append((mcu.clock.nanos, address, value, write))

    peripherals = dict(mcu.peripherals)
    blocks = {"sio": SIO, "ppb": PPB, "usb_ctrl": USB_RAM}
    originals = {name: getattr(mcu, name) for name in blocks}
    mcu.peripherals.update({key: _Tap(peripherals[key], key << 12, note) for key in peripherals})
    for name, base in blocks.items():
        setattr(mcu, name, _Tap(originals[name], base, note))
    try:
        run()
    finally:
        mcu.peripherals.update(peripherals)
        for name, block in originals.items():
            setattr(mcu, name, block)
    core = {name: getattr(mcu.core, name) for name in CORE_STATE.split()}
    return Recording(accesses, mcu.clock.nanos, bytes(mcu.sram), list(mcu.core.registers), core)


def replay(mcu: RP2040, recording: Recording) -> bool:
    """False, with `mcu` spoilt, if a read differs: the program might have gone another way."""
    clock = mcu.clock
    for ns, address, value, write in recording.accesses:
        clock.tick(ns - clock.nanos)
        if write:
            mcu.write_uint32(address, value)
        elif mcu.read_uint32(address) != value:
            return False
    clock.tick(recording.end_ns - clock.nanos)
    mcu.sram[:] = recording.sram
    for index, value in enumerate(recording.registers):
        mcu.core.registers[index] = value
    for name, value in recording.core.items():
        setattr(mcu.core, name, value)
    return True


class _Tap:
    """Stands in for a block, and notes the accesses to it."""

    def __init__(self, block: Any, base: int, note: Callable[[int, int, bool], None]) -> None:
        self._block = block
        self._base = base
        self._note = note

    def __getattr__(self, name: str) -> Any:
        return getattr(self._block, name)

    def read_uint32(self, offset: int) -> int:
        value = int(self._block.read_uint32(offset)) & 0xFFFFFFFF
        self._note(self._base + offset, value, False)
        return value

    def write_uint32(self, offset: int, value: int) -> None:
        self._note(self._base + offset, value, True)
        self._block.write_uint32(offset, value)

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        self._note(self._base + offset + (atomic_type << 12), value, True)
        self._block.write_uint32_atomic(offset, value, atomic_type)

    def dpram_updated(self, offset: int, value: int) -> None:
        self._note(self._base + offset, value, True)
        self._block.dpram_updated(offset, value)
