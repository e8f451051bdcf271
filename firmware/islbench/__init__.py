"""A bench instrument for Intersil LED backlight drivers.

The public names are those below and the bench's own. Every submodule is internal.
"""

import gc

from islbench.errors import BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.bench.bench import Bench
    from islbench.scpi.session import Session

__version__ = "0.4.0"
__all__ = ["BenchError", "serve", "start"]

_session: "Session"
_started = False


def start() -> "Bench":
    """Return the Pico's one bench, starting it if need be. Only a burn-in lights it."""
    global _session, _started
    if not _started:
        from islbench.rp2.console import Console  # first, as the compiler may need room

        gc.threshold(40_000)  # or garbage between the modules would leave the heap in pieces
        from islbench.bench.storage import load_instrument
        from islbench.loading import caches
        from islbench.rp2.hardware import Hardware
        from islbench.scpi.session import Session

        hardware = Hardware()
        _session = Session(load_instrument(hardware), Console(), __version__)
        caches.append(_session.known)
        _started = True
        # The heap is never compacted, and collecting early keeps its top whole for a record.
        # Without hard timers, each collection would hold up the polls.
        gc.threshold(100_000 if hardware.hard_timers else -1)
    _session.bench._resume_burn_ins()
    return _session.bench


def serve() -> None:
    """Answer SCPI on the USB port until Ctrl-C. The light is left as it is."""
    try:
        start()
        _session.serve()
    except KeyboardInterrupt:
        if _started:
            _session.bench.disarm()
        print("\nislbench: type bench or bench.help(); islbench.serve() returns to SCPI")
        try:
            __import__("islbench.bench.prompt")
        except (KeyboardInterrupt, MemoryError):
            pass  # it only makes bench.registers() easier to read
