"""What every run does around its own steps: start dark, end dark, and restore the settings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

from islbench.errors import HARDWARE, BenchError
from islbench_host.client import Client, keep_alive
from islbench_host.errors import HostError

#: During a run, the Pico shuts the driver down when the PC has been silent for this long.
TIMEOUT_S = 3.0
_SHORTEST_TIMEOUT_S = 1.0  # a busy PC may keep its commands further apart than less would allow


class Run:
    """A `with` block that has the selected driver shut down at its start and at its end.

    Inside it OUTPut:TIMeout is armed and fed, so the light goes off even if this program is
    killed. Runs nest: an inner one undoes only its own changes.
    """

    def __init__(self, bench: Client) -> None:
        self._bench = bench
        self._saved: list[tuple[str, Any]] = []
        self._leave_on = False
        self._feeding = ExitStack()

    def __enter__(self) -> Self:
        bench = self._bench
        if bench.chip == "NONE":
            raise HostError("name the chip first, as in: islbench set chip=ISL97671")
        # A burn-in refuses any setting, whereas the shutdown would end it.
        bench.timeout = self._users_timeout = bench.timeout
        shut_down(self._bench)
        self._timeout = min(max(self._users_timeout or TIMEOUT_S, _SHORTEST_TIMEOUT_S), TIMEOUT_S)
        bench.timeout = self._timeout
        self._feeding.enter_context(keep_alive(bench))
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._feeding.close()
        light = (
            "the light may still be on, until the Pico shuts it down "
            f"{self._timeout:g} s after the last command that reached it"
        )
        try:
            if error or not self._leave_on:
                shut_down(self._bench)
                light = "the light is off"
                self._restore()
            self._bench.timeout = self._users_timeout
        except (BenchError, HostError, KeyboardInterrupt) as failure:
            # The first error is the cause, and this one its consequence.
            left = f"the run's settings may remain, timeout={self._timeout:g} among them"
            cause, note = error or failure, f"{light}; {left}"
            if note not in getattr(cause, "__notes__", []):  # from an inner run
                cause.add_note(note)
            if not error:
                raise

    def set(self, name: str, value: Any) -> None:
        """Change a setting until the end of the run."""
        self.remember(name)
        setattr(self._bench, name, value)

    def remember(self, *names: str) -> None:
        """Restore these settings at the end to what they are now."""
        self._saved += [(name, getattr(self._bench, name)) for name in names]

    def leave_on(self) -> None:
        """Unless an error follows, end with the light and the settings as they are."""
        self._leave_on = True

    @contextmanager
    def allowing_silence(self, seconds: float) -> Iterator[None]:
        """For a command that keeps the Pico busy, and so deaf, for that long."""
        self._timeout += seconds
        self._bench.timeout = self._timeout
        yield
        self._bench.timeout = self._timeout - seconds
        self._timeout -= seconds

    def _restore(self) -> None:
        # In reverse order, so that each state on the way back has been allowed before.
        for name, value in reversed(self._saved):
            _put_back(self._bench, name, value)


def shut_down(bench: Client) -> None:
    """A bus that has just died makes the command fail, but EN goes low all the same."""
    try:
        bench.shutdown()
    except BenchError as error:
        if error.code != HARDWARE:
            raise


def _put_back(bench: Client, name: str, value: Any) -> None:
    # A number reads back as achieved: 10% as 10.196%. The roundest one that achieves the
    # same is the likeliest to have been asked for, which shows after a change of mode.
    for digits in range(1, 6) if isinstance(value, float) else ():
        with suppress(BenchError):
            setattr(bench, name, float(f"{value:.{digits}g}"))
            if getattr(bench, name) == value:
                return
    setattr(bench, name, value)
