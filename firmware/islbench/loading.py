"""Modules that take no heap until they are first used."""

import gc
import sys

from islbench.errors import OUT_OF_MEMORY, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def load(*names: str) -> "Any":
    """Give the last. An import takes much stack, so name each one's own imports before it."""
    for name in names:
        if name not in sys.modules:
            gc.collect()  # or it would be strewn among the garbage, and leave no room for a record
            try:
                __import__(name)
            except MemoryError:
                raise BenchError(OUT_OF_MEMORY, "there is no room for %s: shorten a list" % name)
    return sys.modules[name]
