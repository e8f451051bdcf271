"""The Pico's errors, and a misspelt name, as the exceptions that a script gets."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager

from islbench.errors import MISSING_FEATURE, UNDEFINED_HEADER, BenchError
from islbench.settings import SETTINGS, Setting
from islbench_host.client.words import in_python


class OldFirmware(BenchError):
    """The Pico runs a release that lacks a setting."""


def find_setting(name: str) -> Setting:
    if name not in SETTINGS:
        near = " or ".join(difflib.get_close_matches(name, SETTINGS))
        raise AttributeError(f"no setting {name!r}: try {near or 'bench.help()'}")
    return SETTINGS[name]


@contextmanager
def known_to_the_pico(feature: Setting | str) -> Iterator[None]:
    """Older firmware lacks some settings. `status` leaves them out, as it does for a chip."""
    try:
        yield
    except BenchError as error:
        if error.code != UNDEFINED_HEADER:
            raise
        name = feature if isinstance(feature, str) else feature.name
        advice = f"the Pico's firmware is too old for {name}: run islbench install"
        raise OldFirmware(MISSING_FEATURE, advice) from None


def raise_first(reply: str | None, errors: list[BenchError]) -> str | None:
    if errors:
        # A command error quotes the SCPI that was sent.
        first, *rest = (
            BenchError(e.code, in_python(e.detail)) if e.code <= -200 else e for e in errors
        )
        for later in rest:
            first.add_note(f"and then: {later.detail}")
        raise first
    return reply
