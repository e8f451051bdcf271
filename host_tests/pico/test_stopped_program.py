"""The client says when it has stopped a user's own program."""

import warnings

import pytest

from host_tests.conftest import SOAK, long_only
from host_tests.emulation import needs_image
from host_tests.pico.started import interrupt, started
from islbench_host import connect

pytestmark = [needs_image, long_only]

_LOOP = "while 1: time.sleep_ms(50)"


@pytest.mark.parametrize(
    ("typed", "is_running"),
    [
        (f"exec('{_LOOP}')\r", True),
        (f"exec('try:\\n {_LOOP}\\nexcept KeyboardInterrupt: pass')\r", True),
        ("", False),
        *[("\x01", False), ("\x05", False)] * SOAK,
    ],
)
def test_only_a_running_program_is_mentioned(typed, is_running):
    pico = started("ISL97671")
    interrupt(pico)
    pico.write(f"import time\r{typed}".encode())
    pico.run(60)
    pico.read()
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        assert connect(pico, timeout=0.3).chip == "ISL97671"
    assert ["start it again" in str(warning.message) for warning in told] == [True] * is_running
