"""Has MicroPython's prompt print the dict from `bench.registers()` as a table.

A subclass of dict could print itself, but MicroPython's dict() and json take none. The prompt
finds its printer before it runs a line, so this is loaded as soon as Ctrl-C gives a prompt.
"""

import builtins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_usual: "Any" = getattr(builtins, "__repl_print__", None)
_special: "tuple[object, Callable[[Any], str]]" = (builtins, repr)


def show_as(value: object, text_of: "Callable[[Any], str]") -> None:
    global _special
    _special = value, text_of


def _display(value: object) -> None:
    if value is _special[0]:
        setattr(builtins, "_", value)  # noqa: B010
        print(_special[1](value))
    else:
        _usual(value)


if _usual:
    setattr(__import__("__main__"), "__repl_print__", _display)  # noqa: B010
