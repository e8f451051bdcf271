import os

import pytest
from hypothesis import HealthCheck, settings

from islbench_host.sim.image import find_image

#: `make soak` runs every test in its longest form, with fresh seeds.
SOAK = bool(os.environ.get("ISLBENCH_SOAK"))
#: `make long` runs the tests that have one of the two marks below, with fixed seeds.
LONG = SOAK or bool(os.environ.get("ISLBENCH_LONG"))
has_long_form = pytest.mark.long
long_only = pytest.mark.long(only=True)

settings.register_profile(
    "islbench",
    derandomize=not SOAK,
    max_examples=600 if SOAK else 40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("islbench")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, as many tests wait for a thread or a time-out."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name != "pico")
    for item in items:
        if not LONG and any(mark.kwargs.get("only") for mark in item.iter_markers("long")):
            item.add_marker(pytest.mark.skip(reason="slow, so `make long` runs it"))


def pytest_terminal_summary(terminalreporter):
    if find_image() is None:
        terminalreporter.write_line(
            "The emulated Pico was NOT tested: there is no MicroPython image. "
            "`islbench sim --rp2040` says how to get it.",
            yellow=True,
        )
