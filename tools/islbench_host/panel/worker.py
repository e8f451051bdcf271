"""The thread that talks to the bench, so that a slow port never holds up the screen."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from textual.message import Message

from islbench.bench import report
from islbench.errors import BenchError
from islbench_host.client import Client, Event, Light, other_driver, sensors, take_events
from islbench_host.client.conversation import NoReply

Action = Callable[[Client], object]

_POLL_S = 0.2
#: What can change with no command from the panel. Setting one of these changes nothing else.
_LIVE = ("output", "power", "brightness", "duty", "channels")
_LIVE_READINGS = ("faults", "average_current", "warnings")


@dataclass(frozen=True)
class View:
    """The selected driver. `choices` has only the settings that its chip takes."""

    state: dict[str, Any]
    choices: dict[str, list[Any]]
    registers: dict[int, int]
    measured: dict[str, float]
    other: Light | None


@dataclass
class Update(Message):
    view: View | None = None
    events: Sequence[tuple[int, Event]] = ()
    error: str = ""
    failure: Exception | None = None  # which has ended the thread


class Worker:
    """`names` are the settings whose choices are wanted. `notify` is called from the thread."""

    def __init__(
        self, bench: Client, names: Sequence[str], notify: Callable[[Update], object]
    ) -> None:
        self._bench = bench
        self._names = names
        self._notify = notify
        self._view: View | None = None  # None: read everything afresh
        self._shown: View | None = None
        self._sensors = deque(sensors.wired(bench))
        self._measured: dict[str, float] = {}
        self._actions: dict[str, Action] = {}
        self._stopping = False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def do(self, key: str, action: Action) -> None:
        """Queue an action. It replaces one with the same key, so a held key builds no backlog."""
        with self._changed:
            self._actions.pop(key, None)
            self._actions[key] = action
            self._changed.notify()

    def stop(self, finish: bool) -> None:
        """Wait for the thread to end, with the queued actions finished or dropped."""
        with self._changed:
            self._stopping = True
            if not finish:
                self._actions.clear()
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join()

    def _work(self) -> None:
        while self._actions or not self._stopping:
            try:
                if self._act():
                    continue
                self._poll()
            except (BenchError, NoReply) as error:
                self._notify(Update(error=str(error)))
            except Exception as error:
                self._notify(Update(failure=error))
                return
            with self._changed:
                self._changed.wait_for(lambda: self._actions or self._stopping, _POLL_S)

    def _act(self) -> bool:
        with self._changed:
            if not self._actions:
                return False
            key = next(iter(self._actions))
            action = self._actions.pop(key)
        self._shown = None
        if key not in _LIVE:
            self._view = None
        action(self._bench)
        return True

    def _poll(self) -> None:
        bench = self._bench
        if self._view is None:
            state, choices = report.snapshot(bench), {}
            for name in self._names:
                with suppress(BenchError):
                    choices[name] = bench.choices(name)
        else:
            live = {name: getattr(bench, name) for name in _LIVE + _LIVE_READINGS}
            state = self._view.state | live
            choices = self._view.choices
        readable = state["control"] == "I2C" and state["power"]
        registers = bench.registers() if readable else {}
        if self._sensors and not self._actions:
            # One input a poll, as each reading holds up the keys for 50 ms.
            self._measured = self._measured | {self._sensors[0]: bench.measure(self._sensors[0])}
            self._sensors.rotate(-1)
        self._view = View(state, choices, registers, self._measured, other_driver(bench))
        if events := list(take_events(bench)):
            self._notify(Update(events=events))
        # A view from before a queued action would flick its control back for a moment.
        if self._view != self._shown and not self._actions:
            self._shown = self._view
            self._notify(Update(self._view))
