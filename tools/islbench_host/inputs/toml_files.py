"""The TOML files in which users describe an instrument or give their limits."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from islbench_host.errors import HostError, blaming
from islbench_host.inputs.quantities import quote
from islbench_host.inputs.sheets import read_text

_RULES = 'names and text, such as "9 uA", go in straight quotes, and a number has a decimal point'


@contextmanager
def reading_toml(path: Path) -> Iterator[dict[str, Any]]:
    """Its keys. An error in the block names the file."""
    with blaming(str(path)):
        text = read_text(path, None).replace("\xa0", " ")  # as pasted from a web page
        try:
            keys = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"at line (\d+)", str(error))
            typed = text.split("\n")[int(line[1]) - 1] if line else text.split("\n")[-1]
            raise HostError(f"{error} in {quote(typed.strip())}: {_RULES}") from error
        yield keys
