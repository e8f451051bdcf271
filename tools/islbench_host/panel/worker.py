"""The thread that talks to the bench, so that a slow port never holds up the screen."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from islbench import report
from islbench.errors import BenchError
from islbench_host.client import Client, Event, take_events
from islbench_host.link import NoReply

Action = Callable[[Client], object]

_POLL_S = 0.2
#: What can change with no command from the panel.
_LIVE = ("output", "power", "brightness", "channels", "faults", "average_current", "warnings")


@dataclass(frozen=True)
class View:
    """The selected driver. `state` lacks the settings that its chip lacks."""

    state: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, list[Any]] = field(default_factory=dict)
    registers: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class News:
    view: View | None = None
    events: Sequence[tuple[int, Event]] = ()
    trouble: str = ""
    failure: Exception | None = None  # which has ended the thread


class Worker:
    """`names` are the settings whose choices are wanted. `tell` is called from the thread."""

    def __init__(self, bench: Client, names: Sequence[str], tell: Callable[[News], object]) -> None:
        self._bench = bench
        self._names = names
        self._tell = tell
        self._view: View | None = None  # None: read everything afresh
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
                if action := self._next_action():
                    self._view = None
                    action(self._bench)
                    continue
                self._look()
            except (BenchError, NoReply) as error:
                self._tell(News(trouble=str(error)))
            except Exception as error:
                self._tell(News(failure=error))
                return
            with self._changed:
                self._changed.wait_for(lambda: self._actions or self._stopping, _POLL_S)

    def _next_action(self) -> Action | None:
        with self._changed:
            return self._actions.pop(next(iter(self._actions))) if self._actions else None

    def _look(self) -> None:
        bench = self._bench
        if self._view is None:
            state, choices = report.snapshot(bench), {}
            for name in self._names:
                with suppress(BenchError):
                    choices[name] = bench.choices(name)
        else:
            state = self._view.state | {name: getattr(bench, name) for name in _LIVE}
            choices = self._view.choices
        readable = state["control"] == "I2C" and state["power"]
        self._view = View(state, choices, bench.registers() if readable else {})
        events = list(take_events(bench))
        # A view from before a queued action would flick its control back for a moment.
        self._tell(News(None if self._actions else self._view, events))
