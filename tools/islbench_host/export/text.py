"""Names, numbers and comments, as every format writes them."""

import re
import textwrap
from collections.abc import Iterator

WIDTH = 100


def symbol(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_").upper()


def byte(value: int | str) -> str:
    return value if isinstance(value, str) else f"0x{value:02X}"


def wrap(paragraphs: list[str], prefix: str = "") -> str:
    filled = (
        textwrap.fill(text, WIDTH, initial_indent=prefix, subsequent_indent=prefix)
        for text in paragraphs
    )
    return f"\n{prefix.rstrip()}\n".join(filled)


def commented(code: str, why: str, form: str, indent: str = "    ") -> Iterator[str]:
    """Code with its comment beside it, or above it if there is no room."""
    line = textwrap.indent(code, indent)
    if why and len(beside := f"{line}  {form.format(why)}") <= WIDTH:
        line = beside
    elif why:
        for part in textwrap.wrap(why, WIDTH - len(indent + form.format(""))):
            yield indent + form.format(part)
    yield line
