"""The panel's layout and keys."""

from typing import Any

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Grid, Horizontal, Vertical, VerticalScroll
from textual.widgets import Checkbox, Footer, Input, Log, Select, Static

from islbench.errors import BenchError
from islbench_host.client import DRIVERS, Client, assignments
from islbench_host.client.refusals import on_the_command_line
from islbench_host.errors import HostError
from islbench_host.panel.widgets import Channel, Field, Meter, register_table
from islbench_host.panel.worker import Action, Update, View, Worker

SHOWN = (
    *("chip", "brightness", "scale", "control", "mode", "frequency", "duty", "current"),
    *("phase_mode", "phase_step", "resolution", "boost_frequency", "boost_slew"),
    *("short_threshold", "fault_action"),
)
_STEP = 5  # percent
_EVENTS_KEPT = 1000
_WIDE = 96  # columns, from which the registers' names fit


def run(bench: Client) -> None:
    """Show the panel. What ended it, unless that was Q, is raised."""
    panel = Panel(bench)
    try:
        panel.run()
    finally:
        panel.worker.stop(finish=panel.quit_by_key)
    if panel.return_code:
        raise SystemExit(panel.return_code)  # Textual has printed the traceback
    if not panel.quit_by_key:
        raise panel.failure or KeyboardInterrupt


class Panel(App[None]):
    TITLE = "islbench"
    AUTO_FOCUS = None
    ENABLE_COMMAND_PALETTE = False
    CSS = """
    .box { border: round $primary; border-title-color: $text; padding: 0 1; height: auto; }
    Meter { border-subtitle-color: $text; }
    #body { height: 1fr; }
    #settings { width: 31; height: 100%; }
    Field, Channel { height: 1; }
    Field > Label { width: 16; color: $text-muted; }
    Field > Input, Field > Select { width: 1fr; }
    #channels { grid-size: 3; grid-rows: 1; }
    .good { color: #7bd88f; }
    .bad { color: #ff6188; text-style: bold; }
    .idle { color: $text-muted; }
    #registers { text-wrap: nowrap; text-overflow: ellipsis; }
    #events { height: 1fr; overflow: hidden auto; background: $background; }
    #error { height: auto; padding: 0 1; color: #ff6188; }
    """
    BINDINGS = [
        Binding("o", "switch", "on/off"),
        Binding("plus,equals_sign", f"step({_STEP})", "brighter", key_display="+"),
        Binding("minus", f"step(-{_STEP})", "dimmer", key_display="-"),
        Binding("c", "clear", "clear"),
        Binding("d", "driver", "driver"),
        Binding("b", "break", "break/fix"),
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "interrupt", "all off", priority=True),
        Binding("escape", "leave_field", show=False),
    ]

    def __init__(self, bench: Client) -> None:
        super().__init__()
        self.worker = Worker(bench, SHOWN, self.post_message)
        self.quit_by_key = False
        self.failure: Exception | None = None
        self._simulated = bench.simulated
        self._broken: set[int] = set()  # the drivers whose simulated board has an open string
        self._view: View | None = None
        self._state: dict[str, Any] = {}  # as last read, with what has been asked since

    def compose(self) -> ComposeResult:
        yield Meter("Reading the bench…", classes="box")
        with Horizontal(id="body"):
            with VerticalScroll(id="settings", classes="box", can_focus=False):
                yield from (Field(name) for name in SHOWN)
            with Vertical():
                yield Grid(*(Channel(n) for n in range(8)), id="channels", classes="box")
                yield Static(id="registers", classes="box")
                yield Log(id="events", classes="box", max_lines=_EVENTS_KEPT)
        yield Static(id="error")
        yield Footer(compact=True)

    def on_mount(self) -> None:
        self.query_one("#settings").border_title = "settings"
        for name in ("channels", "registers", "events"):
            self.query_one(f"#{name}").border_title = name
        self.query("#channels, #registers").set(display=False)
        self.worker.start()

    def on_resize(self) -> None:
        self.call_after_refresh(lambda: self._show(self._view) if self._view else None)

    # From the bench.

    def on_update(self, update: Update) -> None:
        if update.failure:
            self.failure = update.failure
            self.exit()
        if not self.query(Meter):  # the screen has been taken down
            return
        if update.error:
            self._complain(update.error)
        for driver, (ms, kind, channel) in update.events:
            what = kind if channel < 0 else f"{kind} CH{channel}"
            self.query_one(Log).write_line(f"{ms / 1000:9.3f} s  driver {driver}  {what}")
        if update.view:
            self._show(update.view)

    def _show(self, view: View) -> None:
        self._view = view
        state = self._state = dict(view.state)
        meter = self.query_one(Meter)
        chip = "no chip named" if state["chip"] == "NONE" else state["chip"]
        title = f"{chip} on driver {state['driver']}" + " (simulated)" * self._simulated
        meter.border_title = Text(title, "bold")
        meter.show_view(view)
        for field in self.query(Field):
            field.update(view)
        for channel in self.query(Channel):
            channel.update(view)
        by_bus = state["control"] == "I2C"
        self.query_one("#channels").display = by_bus and "CHANNELS" in state["features"]
        registers = self.query_one("#registers", Static)
        registers.display = by_bus
        registers.update(register_table(view, named=self.size.width >= _WIDE))

    def _complain(self, text: str) -> None:
        self.query_one("#error", Static).update(Text(on_the_command_line(text)))

    # From the user.

    def on_select_changed(self, event: Select.Changed) -> None:
        if isinstance(event.value, str):
            self._enter(str(event.select.name), event.value)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.action_leave_field()  # so that the single keys work again
        self._enter(str(event.input.name), event.value)

    def _enter(self, name: str, text: str) -> None:
        try:
            self._set(name, assignments.parse(assignments.FIELDS[name], text))
        except (BenchError, HostError) as error:
            self._complain(str(error))

    def on_checkbox_changed(self, event: Checkbox.Changed) -> None:
        number = int(str(event.checkbox.name))
        others = [other for other in self._state.get("channels", []) if other != number]
        self._set("channels", others + [number] * event.value)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "break" or self._simulated

    def action_switch(self) -> None:
        if self._state:
            self._set("output", not self._state["output"])

    def action_step(self, percent: int) -> None:
        if self._state:
            self._set("brightness", min(100, max(0, round(self._state["brightness"]) + percent)))

    def action_clear(self) -> None:
        self._do("clear", Client.clear_faults)

    def action_driver(self) -> None:
        if self._state:
            self._set("driver", self._state["driver"] % len(DRIVERS) + 1)
            self._state = {}  # it tells nothing of the other driver

    def action_break(self) -> None:
        if strings := self._state.get("strings"):
            self._broken ^= {self._state["driver"]}
            if self._state["driver"] in self._broken:
                self._do("open", lambda bench: bench.simulate("OPEN", strings[len(strings) // 3]))
            else:
                self._do("repair", lambda bench: bench.simulate("CLEAR"))

    def action_leave_field(self) -> None:
        self.screen.set_focus(None)

    async def action_quit(self) -> None:
        self.quit_by_key = True
        self.exit()

    def action_interrupt(self) -> None:
        self.exit()

    def _set(self, name: str, value: Any) -> None:
        if self._state:
            self._state[name] = value
            self._do(name, lambda bench: setattr(bench, name, value))

    def _do(self, key: str, action: Action) -> None:
        self._complain("")
        self.worker.do(key, action)
