"""A bench instrument for Intersil LED backlight drivers.

The public names are those below and the bench's own. Every submodule is internal.
"""

import gc

from islbench.errors import BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.bench.bench import Bench
    from islbench.scpi.session import Session

__version__ = "0.2.0"
__all__ = ["BenchError", "serve", "start"]

_session: "Session"
_started = False


def start() -> "Bench":
    """Return the Pico's one bench, starting it if need be. A new bench is dark."""
    global _session, _started
    if not _started:
        from islbench.rp2.console import Console  # first, as the compiler may need room

        # The heap is never compacted. Collecting early keeps its top in one piece, for a record,
        # a long list or MicroPython's own table of names.
        gc.threshold(40_000)
        from islbench.bench.storage import load_instrument
        from islbench.rp2.hardware import Hardware
        from islbench.scpi.session import Session

        _session = Session(load_instrument(Hardware()), Console(), __version__)
        _started = True
    return _session.bench


def serve() -> None:
    """Answer SCPI on the USB port until Ctrl-C. The light is left as it is."""
    try:
        start()
        _session.serve()
    except KeyboardInterrupt:
        if _started:
            _session.bench.disarm()
        print("\nislbench: try bench.status() or bench.help(); islbench.serve() returns to SCPI")
