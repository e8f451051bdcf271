"""Simulated Picos for the tests of the client and its tools."""

import contextlib

import pytest
from typer.testing import CliRunner

from islbench_host.cli import app
from islbench_host.client import client
from islbench_host.client import transports as client_ports
from islbench_host.sim.cpython.pico import SimulatedPico
from islbench_host.sim.prepare import prepare


@contextlib.contextmanager
def prepared(*chips):
    """A Pico that knows its chips. A broken datasheet rule fails the test."""
    with contextlib.closing(SimulatedPico(chips)) as pico:
        prepare(pico)
        yield pico
        assert [board.broken_rules for board in pico.boards] == [[]] * len(chips)


class Wire:
    """A Pico seen through a cable that a test can tap or hold up."""

    def __init__(self, pico):
        self.pico = pico
        self.sent = b""
        self.on_write = lambda data: None
        self.stalled = False

    def __getattr__(self, name):
        return getattr(self.pico, name)

    def write(self, data):
        self.sent += data
        self.pico.write(data)
        self.on_write(data)

    def read(self):
        return b"" if self.stalled else self.pico.read()

    def interrupt_at(self, text):
        """Ctrl-C on the PC, once, just after `text` has gone out."""

        def on_write(data):
            if text in data:
                self.on_write = lambda data: None
                raise KeyboardInterrupt

        self.on_write = on_write


def islbench(pico, *arguments):
    """Run a command line against `pico`, in virtual time."""

    def open_transport(port, timeout):
        is_own_copy = isinstance(port, SimulatedPico)  # as export and play make
        return client_ports.open_transport(port if is_own_copy else pico or port, timeout)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(client, "open_transport", open_transport)
        return CliRunner().invoke(app, arguments, catch_exceptions=False)
