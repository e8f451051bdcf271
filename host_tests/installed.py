"""The flash of a Pico that the real `islbench install` has set up."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from islbench_host.sim.emulated import EmulatedPico
from islbench_host.sim.server import Server

ISLBENCH = [sys.executable, "-c", "from islbench_host.cli import main; main()"]
TIMEOUT_S = 240


def run_install(pico):
    """Run `islbench install` against `pico` over TCP, as a user would."""
    with Server(pico) as server:
        command = [*ISLBENCH, "--port", server.address, "install"]
        return subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S)


@functools.cache
def installed_flash():
    """For `EmulatedPico(flash=...)`. One xdist worker installs, and the others wait for it."""
    run = os.environ.get("PYTEST_XDIST_TESTRUNUID")
    if run is None:
        return _install()
    folder = Path(tempfile.gettempdir(), f"islbench-tests-{run}")
    flash, failure = folder / "flash", folder / "failure"
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:
        deadline = time.monotonic() + TIMEOUT_S
        while not flash.exists():
            assert not failure.exists(), failure.read_text()
            assert time.monotonic() < deadline, "the worker that installs has not finished"
            time.sleep(0.1)
    else:
        try:
            (folder / "part").write_bytes(_install())
        except Exception as error:
            failure.write_text(str(error))
            raise
        (folder / "part").rename(flash)
    return flash.read_bytes()


def _install():
    pico = EmulatedPico(blank=True)
    result = run_install(pico)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.splitlines()[-1].startswith("islbench,NONE,")
    return pico.snapshot()
