"""A bench instrument for Intersil LED backlight drivers.

The public names are those below and the bench's own. Every submodule is internal.
"""

from islbench.errors import BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from islbench.bench import Bench

__version__ = "0.1.0"
__all__ = ["BenchError", "serve", "start"]


def start() -> "Bench":
    """Return the Pico's one bench, starting it if need be. A new bench is dark."""
    from islbench import rp2

    bench: Bench = rp2.session().bench
    return bench


def serve() -> None:
    """Answer SCPI on the USB port until Ctrl-C. The light is left as it is."""
    from islbench import rp2

    try:
        rp2.session().serve(rp2.Console())
    except KeyboardInterrupt:
        print("\nislbench: try bench.status() or bench.help(); islbench.serve() returns to SCPI")
