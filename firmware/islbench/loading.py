"""Making room in a heap that is never compacted, for late modules and long arrays."""

import gc
import sys

from islbench.errors import OUT_OF_MEMORY, BenchError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_LONG_ARRAY = 400  # items
#: What can be worked out again. It lies all over the heap, so it goes when room is made.
caches: "list[dict[Any, Any]]" = []


def tidy() -> None:
    for cache in caches:
        cache.clear()
    gc.collect()


def tidy_for(items: int) -> None:
    """Call before making an array that is to stay. It then takes the lowest gap that it fits."""
    if items > _LONG_ARRAY:
        tidy()


def allocate(make: "Callable[[int], Any]", count: int) -> "Any":
    """A large buffer, for which room is made if need be."""
    try:
        return make(count)
    except MemoryError:
        tidy()
    return make(count)


def load(*names: str) -> "Any":
    """Give the last. An import takes much stack, so name each one's own imports before it."""
    for name in names:
        if name not in sys.modules:
            tidy()  # or it would be strewn among the garbage, and leave no room for a record
            try:
                __import__(name)
            except MemoryError:
                raise BenchError(OUT_OF_MEMORY, "there is no room for %s: shorten a list" % name)
    return sys.modules[name]
