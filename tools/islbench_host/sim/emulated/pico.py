"""Stock MicroPython on an emulated RP2040, wired to the board models."""

import functools
import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from islbench_host.install.build import compile_firmware
from islbench_host.sim.board import Board
from islbench_host.sim.emulated.rp2040.flash import Flash, pack, region, unpack
from islbench_host.sim.emulated.rp2040.machine import Machine
from islbench_host.sim.emulated.rp2040.replay import Recording, record, replay
from islbench_host.sim.emulated.rp2040.usb import SerialHost
from islbench_host.sim.emulated.rp2040.wiring import Edges, Wiring
from islbench_host.sim.image import DEFAULT, PICO_W, require_image
from islbench_host.sim.pico import HARNESS
from islbench_host.sim.signals import Signal

BOOT_TIMEOUT_MS = 10_000
PREDICATE_PERIOD_NS = 100_000
STARTS_KEPT = 8

_starts: dict[tuple[str, bytes], Recording] = {}  # by version and flash
_firmware = functools.cache(compile_firmware)


def _part(part: str, name: str, doc: str) -> Any:
    """A property of the Pico that one of its parts holds."""
    return property(
        lambda pico: getattr(getattr(pico, part), name),
        lambda pico, value: setattr(getattr(pico, part), name, value),
        doc=doc,
    )


class EmulatedPico:
    """A `Pico` that has just been plugged in. The same calls always give the same results.

    Its flash holds a snapshot (`flash`), a built tree (`files`), nothing (`blank`), or by
    default the firmware. `micropython` is "1.28", "1.25" or "1.28W", which makes it a Pico W with
    no radio. Without `bus_time`, I²C transfers take no time.

    The constructor returns when USB is up, with main.py still loading. With `started` it goes on
    until the Pico first waits. That takes many seconds the first time, and a fraction of one for
    each further Pico with the same flash, whatever its boards: the start is then replayed.
    """

    now_ns: int = _part("_machine", "now_ns", "The time since power-up.")
    busy_ns: int = _part("_machine", "busy_ns", "How long the core has been awake.")
    erase_ms: float = _part("_flash", "erase_ms", "What an erase takes, with interrupts masked.")
    program_ms: float = _part("_flash", "program_ms", "The same for 256 bytes. Both start at 0.")
    writing: str | None = _part("_flash", "writing", 'The write under way: "erase" or "program".')
    last_output_ns: int = _part("_usb", "last_output_ns", "When the latest bytes left the Pico.")
    suspended: bool = _part("_usb", "suspended", "True is a host that is asleep.")
    reading: bool = _part("_usb", "reading", "False is a host that holds DTR but takes no data.")

    def __init__(
        self,
        chips: Sequence[str] = ("ISL97671",),
        *,
        files: Path | None = None,
        blank: bool = False,
        flash: bytes | None = None,
        harness: Sequence[Mapping[str, int]] = HARNESS,
        started: bool = False,
        micropython: str = DEFAULT,
        bus_time: bool = True,
        **board_options: Any,
    ) -> None:
        if (files is not None) + blank + (flash is not None) > 1:
            raise ValueError("give only one of files, blank and flash")
        self._region = region(micropython)
        size = self._region.stop - self._region.start
        if flash is not None and len(flash) != size:
            raise ValueError(f"a snapshot has {size} bytes, not {len(flash)}")
        if len(chips) > len(harness):
            raise ValueError(f"the harness has wires for {len(harness)} boards")
        if blank:
            flash = b"\xff" * size
        elif flash is None:
            flash = pack(
                _read_tree(files) if files else _firmware(micropython == PICO_W), micropython
            )
        image, self._micropython = require_image(micropython), micropython

        def power_up() -> None:
            machine = self._machine = Machine(image)
            mcu = self.mcu = machine.rp2040
            self._flash = mcu.ssi = mcu.peripherals[0x18000] = Flash(machine)
            mcu.flash[self._region] = flash
            mcu.watchdog.on_watchdog_trigger = self._reboot
            self.boards = [Board(chip, machine, **board_options) for chip in chips]
            #: When the watchdog has reset the chip, in ns. `machine.reset()` goes through it too.
            self.resets: list[int] = []
            self._wiring = Wiring(machine, self.boards, harness, bus_time)
            self._usb = SerialHost(mcu, machine.pause)

        power_up()
        if not started:
            self._boot(lambda: True)
            return
        key = micropython, hashlib.sha256(flash).digest()
        if key in _starts:
            if replay(self.mcu, _starts[key]):
                return
            power_up()
        _starts[key] = record(self.mcu, lambda: self._boot(lambda: self._machine.asleep))
        if len(_starts) > STARTS_KEPT:
            del _starts[next(iter(_starts))]

    def _boot(self, far_enough: Callable[[], bool]) -> None:
        if not self.run_until(lambda: self._usb.connected and far_enough(), BOOT_TIMEOUT_MS):
            raise TimeoutError("the Pico did not come up; boot.py or main.py may hang")

    @property
    def bus_collisions(self) -> int:
        """I²C transfers that a reset of the block, or another transfer, has broken into."""
        return sum(bus.collisions for bus in self._wiring.buses)

    @functools.cached_property
    def stack(self) -> Any:
        """High-water marks of the C stack. This needs an editable install from a clone."""
        from stack_marks import Stack

        return Stack(self._machine, self._micropython)

    @property
    def slowdown(self) -> float:
        """How many times slower the core runs. The bus, timers and USB keep their pace."""
        return self._machine.slowdown

    @slowdown.setter
    def slowdown(self, factor: float) -> None:
        if not factor >= 1:
            raise ValueError("the core cannot be made faster")
        self._machine.slowdown = factor

    @property
    def dtr(self) -> bool:
        """False is a closed port, or a program that has opened it without DTR."""
        return self._usb.dtr

    @dtr.setter
    def dtr(self, high: bool) -> None:
        self._usb.set_control_lines(dtr=high, rts=high)

    def write(self, data: bytes) -> None:
        self._usb.write(data)

    def read(self) -> bytes:
        return self._take(len(self._usb.received))

    def run(self, ms: float) -> None:
        self._machine.advance(round(ms * 1e6))

    def run_until(self, predicate: Callable[[], object], timeout_ms: float = 1000) -> bool:
        """Run until `predicate` holds, and say whether it does.

        It is asked after each USB packet and change of a pin, and at least every 0.1 ms.
        """
        return self._run_until(predicate, timeout_ms, PREDICATE_PERIOD_NS)

    def read_until(self, ending: bytes, timeout_ms: float = 1000) -> bytes:
        """Run until `ending` arrives, and take the output up to and including it."""
        received = self._usb.received
        if not self._run_until(lambda: ending in received, timeout_ms, round(timeout_ms * 1e6)):
            raise TimeoutError(f"no {ending!r} in {timeout_ms} ms, only {bytes(received)!r}")
        return self._take(received.index(ending) + len(ending))

    def join(self, first: int, second: int) -> None:
        """Fit a jumper wire between two GPIOs."""
        self._wiring.join(first, second)

    def watch(self, gpio: int) -> Edges:
        """A list that gains (ns, level) at each edge on a pin from now on."""
        return self._wiring.watch(gpio)

    def signal(self, gpio: int) -> Signal:
        """What the Pico puts on a pin, as a board is told it."""
        return self._wiring.signal(gpio)

    def snapshot(self) -> bytes:
        """The filesystem as a power cut now would leave it, with a write half done."""
        return self._flash.after_power_cut(self._region)

    def list_files(self) -> list[str]:
        """The path of every file in flash, without the leading slash."""
        return sorted(unpack(self.snapshot()))

    def read_file(self, path: str) -> bytes:
        try:
            return unpack(self.snapshot())[path.lstrip("/")]
        except KeyError:
            raise FileNotFoundError(path) from None

    def close(self) -> None:
        """There is nothing to release: the emulator has no thread, file or socket."""

    def _run_until(self, predicate: Callable[[], object], timeout_ms: float, step_ns: int) -> bool:
        end_ns = self.now_ns + round(timeout_ms * 1e6)
        while not predicate():
            if self.now_ns >= end_ns:
                return False
            self._machine.run_to(min(end_ns, self.now_ns + step_ns))
        return True

    def _take(self, count: int) -> bytes:
        data = bytes(self._usb.received[:count])
        del self._usb.received[:count]
        return data

    def _reboot(self) -> None:
        self.resets.append(self.now_ns)
        self._machine.watchdog_reset()
        self._wiring.refresh()


def _read_tree(root: Path) -> dict[str, bytes]:
    paths = sorted(path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}
